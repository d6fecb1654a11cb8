/** Reads, adds and removes a domain's disks. */

import { describeDomain, devicesOf, parseDomain, readDomain } from "./read.ts";
import { type DeviceEdit, insertDevice, parseDevice } from "./devices.ts";
import { editDomain } from "./edits.ts";
import { addScsiControllers } from "./controllers.ts";
import { listOfState } from "./firmware.ts";
import type { DiskBus } from "../hardware/choices.ts";
import { Refusal } from "../refusal.ts";
import { addChild, attribute, child, childElements, type Element, serializeXml, takeOut, textOf } from "../text/xml.ts";

export interface CephEndpoint {
  secretUuid: string;
  monitors: readonly string[];
  port: number;
}

export interface NewDisk {
  type: "rbd" | "file";
  /** `pool/name`, or a path. */
  source: string;
  bus: DiskBus;
  target?: string;
}

const isRbd = (disk: Element): boolean => attribute(child(disk, "source"), "protocol") === "rbd";

/** The serial number by which we know a VM's seed for cloud-init. */
export const SEED_SERIAL = "cidata";

export const isSeed = (disk: Element): boolean => textOf(child(disk, "serial")) === SEED_SERIAL;

/** The volumes that a snapshot covers, and that go with the VM: those that the guest can change, and its seed. */
export function ownVolumesIn(xml: string): string[] {
  const root = parseDomain(xml);
  const [{ disks, stateVolumes }, elements] = [describeDomain(root), devicesOf(root, "disk")];
  const own = disks.filter(({ kind, writable }, index) => kind === "rbd" && (writable || isSeed(elements[index]!)));
  return [...new Set([...own.flatMap(({ source }) => source ?? []), ...listOfState(stateVolumes)])];
}

export function hasGuestAgent(xml: string): boolean {
  return devicesOf(parseDomain(xml), "channel")
    .some((channel) => attribute(child(channel, "target"), "name") === "org.qemu.guest_agent.0");
}

/** The XML of a VM from another cluster, with its RBD disks on this one's Ceph. */
export function withCephAccess(xml: string, { secretUuid, monitors, port }: CephEndpoint): string {
  return editDomain(xml, (root) => {
    for (const disk of devicesOf(root, "disk").filter(isRbd)) {
      const source = child(disk, "source") as Element;
      const secret = child(disk, "auth", "secret") ?? child(source, "auth", "secret");
      secret?.removeAttribute("usage");
      secret?.setAttribute("uuid", secretUuid);
      const hosts = childElements(source, "host");
      monitors.forEach((name, index) => {
        const host = hosts[index] ?? addChild(source, "host");
        host.setAttribute("name", name);
        host.setAttribute("port", String(port));
      });
      hosts.slice(monitors.length).forEach(takeOut);
    }
  });
}

export function freeTarget(bus: string, taken: readonly (string | undefined)[]): string {
  const letters = (index: number): string =>
    (index >= 26 ? letters(Math.floor(index / 26) - 1) : "") + String.fromCharCode(97 + index % 26);
  for (let index = 0;; index++) {
    const target = (bus === "virtio" ? "vd" : bus === "ide" ? "hd" : "sd") + letters(index);
    if (!taken.includes(target)) return target;
  }
}

/** The disk that a new RBD disk takes its way to Ceph from. */
export function lastRbdDisk(xml: string): Element | undefined {
  const disks = devicesOf(parseDomain(xml), "disk").filter(isRbd);
  return disks.findLast((disk) => attribute(disk, "device") !== "cdrom") ?? disks.at(-1);
}

function newDisk({ type, source }: NewDisk, model: Element | undefined): Element {
  if (type === "file") {
    const disk = parseDevice(`<disk type="file" device="disk"><driver name="qemu" type="raw"/></disk>`);
    addChild(disk, "source", { file: source });
    return disk;
  }
  if (!model) {
    throw new Refusal("invalid", `No VM has an RBD disk to copy Ceph's address from. Add this with "pvc vm modify".`);
  }
  const disk = parseDevice(model.toString());
  // The rest, such as its address, serial number and place in the boot order, is that disk's own.
  childElements(disk).filter(({ nodeName }) => !["driver", "auth", "source", "iotune"].includes(nodeName))
    .forEach(takeOut);
  disk.setAttribute("device", "disk");
  child(disk, "source")?.setAttribute("name", source);
  childElements(child(disk, "source"), "snapshot").forEach(takeOut);
  child(disk, "driver")?.setAttribute("type", "raw");
  return disk;
}

export function withDisk(xml: string, disk: NewDisk, model = lastRbdDisk(xml)): DeviceEdit {
  const { name, disks } = readDomain(xml);
  const taken = disks.map(({ target }) => target);
  if (disks.some(({ source }) => source === disk.source)) {
    throw new Refusal("invalid", `VM "${name}" has ${disk.source} already.`);
  }
  if (disk.target !== undefined && (taken.includes(disk.target) || !/^(sd|vd|hd)[a-z]+$/.test(disk.target))) {
    const advice = `Choose a free one, such as ${freeTarget(disk.bus, taken)}`;
    throw new Refusal("invalid", `VM "${name}" cannot get a disk with the ID "${disk.target}". ${advice}.`);
  }
  const device = newDisk(disk, model);
  if (disk.bus !== "virtio") {
    for (const key of ["iothread", "queues", "queue_size"]) child(device, "driver")?.removeAttribute(key);
  }
  addChild(device, "target", { dev: disk.target ?? freeTarget(disk.bus, taken), bus: disk.bus });
  return {
    xml: editDomain(xml, (root) => {
      insertDevice(root, device, devicesOf(root, "disk").at(-1));
      addScsiControllers(root);
    }),
    device: serializeXml(device),
  };
}

export function emptyDrive(drive: Element): void {
  for (const name of ["auth", "source", "backingStore"]) childElements(drive, name).forEach(takeOut);
  drive.setAttribute("type", "file");
}

/** A CD is only ejected, and its drive stays. */
export function withoutDisk(xml: string, source: string): DeviceEdit {
  const root = parseDomain(xml);
  const { name, disks } = readDomain(xml);
  const disk = devicesOf(root, "disk")[disks.findIndex((other) => other.source === source)];
  if (!disk) throw new Refusal("invalid", `VM "${name}" has no disk ${source}. "pvc vm volume get" shows its disks.`);
  const device = disk.toString();
  if (attribute(disk, "device") === "cdrom" && !isSeed(disk)) emptyDrive(disk);
  else takeOut(disk);
  return { xml: serializeXml(root), device };
}
