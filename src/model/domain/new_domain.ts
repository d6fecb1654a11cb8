/** Writes the domain XML of a new VM from a plain description. */

import type { Config } from "../config/config.ts";
import { describeDomain } from "./read.ts";
import { editDomain } from "./edits.ts";
import { monitorHosts } from "../config/node_identity.ts";
import { Refusal } from "../refusal.ts";
import { addChild, child, type Element, parseXml } from "../text/xml.ts";
import { indentedXml } from "../text/xml_layout.ts";

export interface NewDomainDisk {
  /** As `pool/name`. */
  volume: string;
  /** It also picks the bus: `sda` is virtio-scsi, `vda` virtio and `hda` IDE. */
  target: string;
  /** A `cdrom` holds an ISO image, and cannot be on virtio. */
  device?: "disk" | "cdrom";
}

export interface NewDomainInterface {
  bridge: string;
  /** Left out, it is made up when the VM is defined. */
  mac?: string;
}

export interface NewDomain {
  name: string;
  uuid: string;
  description?: string;
  vcpus: number;
  memoryMiB: number;
  /** The first disk boots. While that is blank, a CD-ROM does, so an installer runs only once. */
  disks: readonly NewDomainDisk[];
  interfaces: readonly NewDomainInterface[];
  /** A serial port, which `pvc vm log` shows. */
  serial: boolean;
  /** A VNC console. It listens on its node's loopback unless `listen` says otherwise. */
  vnc?: { listen?: string };
}

const BUSES: Record<string, string> = { sd: "scsi", vd: "virtio", hd: "ide" };

function addText(parent: Element, name: string, text: string | number, attributes?: Record<string, string>): void {
  addChild(parent, name, attributes).textContent = String(text);
}

function busOf(target: string): string {
  const bus = /^[a-z]{3,4}$/.test(target) ? BUSES[target.slice(0, 2)] : undefined;
  if (bus) return bus;
  throw new Refusal("invalid", `"${target}" cannot be a disk's ID. Give one such as sda, sdb or vda.`);
}

function addDisk(devices: Element, config: Config, { volume, target, device = "disk" }: NewDomainDisk): void {
  const disk = addChild(devices, "disk", { type: "network", device });
  addChild(disk, "driver", { name: "qemu", type: "raw", ...device === "disk" ? { discard: "unmap" } : {} });
  addChild(addChild(disk, "auth", { username: "libvirt" }), "secret", { type: "ceph", uuid: config.ceph.secret_uuid });
  const source = addChild(disk, "source", { protocol: "rbd", name: volume });
  for (const name of monitorHosts(config)) addChild(source, "host", { name, port: String(config.ceph.monitor_port) });
  addChild(disk, "target", { dev: target, bus: busOf(target) });
  if (device === "cdrom") addChild(disk, "readonly");
}

function addDevices(devices: Element, config: Config, { name, disks, interfaces, serial, vnc }: NewDomain): void {
  addText(devices, "emulator", config.hypervisor.emulator);
  for (const disk of disks) addDisk(devices, config, disk);
  addChild(devices, "controller", { type: "scsi", index: "0", model: "virtio-scsi" });
  for (const { bridge, mac } of interfaces) {
    const element = addChild(devices, "interface", { type: "bridge" });
    if (mac !== undefined) addChild(element, "mac", { address: mac });
    addChild(element, "source", { bridge });
    addChild(element, "model", { type: "virtio" });
  }
  if (serial) {
    const file = `${config.path.console_log_directory}/${name}.log`;
    addChild(addChild(devices, "serial", { type: "pty" }), "log", { file, append: "on" });
  }
  if (vnc) {
    addChild(devices, "graphics", { type: "vnc", port: "-1", autoport: "yes", listen: vnc.listen ?? "127.0.0.1" });
    addChild(devices, "input", { type: "tablet", bus: "usb" });
  }
  // The GRUB of some stock images resets for ever on a machine with no display.
  addChild(addChild(devices, "video"), "model", { type: "vga" });
  addText(addChild(devices, "rng", { model: "virtio" }), "backend", "/dev/urandom", { model: "random" });
  addChild(addChild(devices, "memballoon", { model: "virtio" }), "stats", { period: "5" });
}

export function newDomainXml(config: Config, domain: NewDomain): string {
  const { vcpus } = domain;
  const root = parseXml("<domain/>", "The domain XML");
  root.setAttribute("type", config.hypervisor.domain_type);
  addText(root, "name", domain.name);
  addText(root, "uuid", domain.uuid);
  if (domain.description) addText(root, "description", domain.description);
  addText(root, "memory", domain.memoryMiB, { unit: "MiB" });
  addText(root, "vcpu", vcpus);
  // The host's own model would tie a running VM to nodes with that CPU's every feature; this one libvirt can check.
  const cpu = addChild(root, "cpu", config.hypervisor.domain_type === "kvm" ? { mode: "host-model" } : {});
  addChild(cpu, "topology", { sockets: "1", cores: String(vcpus), threads: "1" });
  const os = addChild(root, "os");
  addText(os, "type", "hvm", { arch: "x86_64", machine: "pc" });
  for (const dev of ["hd", "cdrom"]) addChild(os, "boot", { dev });
  const features = addChild(root, "features");
  for (const feature of ["acpi", "apic"]) addChild(features, feature);
  addChild(root, "clock", { offset: "utc" });
  addText(root, "on_poweroff", "destroy");
  addText(root, "on_reboot", "restart");
  addText(root, "on_crash", "restart");
  addDevices(addChild(root, "devices"), config, domain);
  return indentedXml(root);
}

/** Adds a CD-ROM with a volume, given as `pool/name`, to any domain's XML. */
export function withInstaller(config: Config, xml: string, volume: string): string {
  return editDomain(xml, (root) => {
    const { disks, machine } = describeDomain(root);
    // A q35 machine has no IDE.
    const targets = machine?.includes("q35") ? ["sdy", "sdx"] : ["hdc", "hdd"];
    const target = targets.find((free) => !disks.some((disk) => disk.target === free));
    if (!target) throw new Refusal("invalid", `The domain XML leaves no place for an installer. Free ${targets[0]}.`);
    addDisk(child(root, "devices") ?? addChild(root, "devices"), config, { volume, target, device: "cdrom" });
  });
}
