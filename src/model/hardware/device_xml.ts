/** The XML of disks, CD drives and interfaces, and of their boot order. */

import type { Config } from "../config/config.ts";
import { addCephAuth, addCephSource } from "../domain/ceph_source.ts";
import { addScsiControllers, busOf, numberOfTarget, targetOf } from "../domain/controllers.ts";
import { insertDevice } from "../domain/devices.ts";
import { emptyDrive, freeTarget } from "../domain/disks.ts";
import { queuesFor } from "../domain/edits.ts";
import { checkCardModel, newInterface } from "../domain/interfaces.ts";
import { describeDomain, devicesOf } from "../domain/read.ts";
import { addChild, attribute, child, childElements, type Element, ensureChild, takeOut } from "../text/xml.ts";
import type { Card, Drive } from "./hardware.ts";
import { deviceWithKey } from "./read.ts";

const hasIoThread = (root: Element): boolean => child(root, "iothreads") !== undefined;

export function addScsiController(root: Element): void {
  if (devicesOf(root, "controller").some((one) => attribute(one, "type") === "scsi")) return;
  const controller = addChild(ensureChild(root, "devices"), "controller", {
    type: "scsi",
    index: "0",
    model: "virtio-scsi",
  });
  const queues = String(queuesFor(describeDomain(root).vcpus));
  addChild(controller, "driver", { queues, ...hasIoThread(root) && { iothread: "1" } });
}

export function setSource(disk: Element, config: Config, source: string | null): void {
  emptyDrive(disk);
  const isVolume = source !== null && !source.startsWith("/");
  if (isVolume) disk.setAttribute("type", "network");
  const driver = ensureChild(disk, "driver");
  driver.setAttribute("name", "qemu");
  driver.setAttribute("type", "raw");
  if (isVolume) addCephSource(disk, config, source, addCephAuth(disk, config, driver));
  else if (source !== null) addChild(disk, "source", { file: source }, driver);
}

/** libvirt takes a disk's place on its bus from the end of its target, so sda and vda cannot share one. */
function giveOwnPlace(root: Element, disk: Element, bus: string): void {
  const others = devicesOf(root, "disk").filter((other) => other !== disk);
  const taken = others.filter((other) => busOf(other) === bus).map((other) => numberOfTarget(targetOf(other)));
  const unusable = others.map(targetOf);
  let target = targetOf(disk);
  while (taken.includes(numberOfTarget(target))) {
    unusable.push(target);
    target = freeTarget(bus, unusable);
  }
  ensureChild(disk, "target").setAttribute("dev", target);
}

export function setBus(root: Element, disk: Element, bus: string): void {
  childElements(disk, "address").forEach(takeOut);
  giveOwnPlace(root, disk, bus);
  ensureChild(disk, "target").setAttribute("bus", bus);
  const driver = ensureChild(disk, "driver");
  for (const name of ["iothread", "queues", "queue_size"]) driver.removeAttribute(name);
  if (bus === "virtio" && hasIoThread(root)) driver.setAttribute("iothread", "1");
  if (bus !== "scsi") return;
  addScsiController(root);
  addScsiControllers(root);
}

export function addDisk(root: Element, config: Config, device: "disk" | "cdrom", { target, bus, source }: Drive): void {
  const after = devicesOf(root, "disk").at(-1) ?? child(root, "devices", "emulator");
  const disk = addChild(ensureChild(root, "devices"), "disk", { type: "network", device }, after);
  setSource(disk, config, source);
  if (device === "disk") child(disk, "driver")?.setAttribute("discard", "unmap");
  addChild(disk, "target", { dev: target });
  if (device === "cdrom") addChild(disk, "readonly");
  setBus(root, disk, bus);
}

export function setCardModel(root: Element, card: Element, model: string): void {
  for (const name of ["driver", "address"]) childElements(card, name).forEach(takeOut);
  ensureChild(card, "model").setAttribute("type", checkCardModel(model));
  const queues = queuesFor(describeDomain(root).vcpus);
  if (model === "virtio" && queues > 1) addChild(card, "driver", { queues: String(queues) });
}

export function addCard(root: Element, { mac, source: bridge, model }: Card): void {
  const card = newInterface({ plug: { type: "bridge", bridge }, mac, model: model ?? "virtio" });
  setCardModel(root, insertDevice(root, card, devicesOf(root, "interface").at(-1)), model ?? "virtio");
}

export function setBootOrder(root: Element, keys: readonly string[]): void {
  for (const parent of [child(root, "os"), ...devicesOf(root)]) childElements(parent, "boot").forEach(takeOut);
  for (const [index, key] of keys.entries()) {
    const device = deviceWithKey(root, key);
    if (device) addChild(device, "boot", { order: String(index + 1) });
  }
}
