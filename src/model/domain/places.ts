/**
 * Keeps each device where the guest has seen it. libvirt numbers the devices that have no PCI address afresh at each
 * boot, so one more card would move the boot disk.
 */

import { addChild, attribute, child, childElements, type Element, takeOut } from "../text/xml.ts";
import { busOf, controllerIndexes, controllerOf, targetOf } from "./controllers.ts";
import { insertDevice } from "./devices.ts";
import { editDomain } from "./edits.ts";
import { familyOf, isQ35, machineOf, pinMachine } from "./machine.ts";
import { devicesOf, parseDomain, readMac } from "./read.ts";

/** On q35, each device that is plugged in while the guest runs takes one. */
const SPARE_PORTS = 4;

type Traits = (string | number | undefined)[];

/** What tells a device from the others of its kind. What is undefined, libvirt fills in. */
function traitsOf(device: Element, indexes: Map<Element, number>): Traits {
  const model = attribute(device, "model") ?? attribute(child(device, "model"), "type");
  switch (device.nodeName) {
    case "disk":
      return [targetOf(device), busOf(device)];
    case "interface": {
      const mac = attribute(child(device, "mac"), "address");
      return [mac ? readMac(mac) : "", model];
    }
    case "controller":
      return [attribute(device, "type"), indexes.get(device), model];
    case "hostdev":
      return ["bus", "slot", "function"].map((part) =>
        Number(attribute(child(device, "source", "address"), part) ?? 0)
      );
    default:
      return [attribute(device, "type"), attribute(device, "bus"), attribute(child(device, "target"), "dir"), model];
  }
}

/** Each device of `root` that `source` has too, with that. */
function pairs(root: Element, source: Element): Map<Element, Element> {
  const [ours, theirs] = [controllerIndexes(root), controllerIndexes(source)];
  const unpaired = new Set(devicesOf(source));
  const paired = new Map<Element, Element>();
  for (const device of devicesOf(root)) {
    const traits = traitsOf(device, ours);
    const twin = unpaired.values().find((other) =>
      other.nodeName === device.nodeName &&
      traitsOf(other, theirs).every((trait, index) => traits[index] === undefined || traits[index] === trait)
    );
    if (twin && unpaired.delete(twin)) paired.set(device, twin);
  }
  return paired;
}

function pciAddressOf(device: Element): Element | undefined {
  return childElements(device, "address").find((one) => attribute(one, "type") === "pci" && one.hasAttribute("slot"));
}

function placeOf(device: Element): string | undefined {
  const address = pciAddressOf(device);
  return address && ["bus", "slot", "function"].map((part) => Number(attribute(address, part) ?? 0)).join(":");
}

/** Whether libvirt would add this device of `source` to `root` by itself. */
function isImplied(device: Element, root: Element, index: number | undefined): boolean {
  if (device.nodeName === "memballoon") return devicesOf(root, "memballoon").length === 0;
  if (device.nodeName !== "controller") return false;
  const type = attribute(device, "type");
  const present = [...controllerIndexes(root)].filter(([one]) => attribute(one, "type") === type);
  if (present.some(([, other]) => other === index)) return false;
  if (type === "pci") return true;
  if (type === "usb") return present.length === 0;
  if (type === "virtio-serial") {
    return present.length === 0 && devicesOf(root).some((one) => attribute(child(one, "target"), "type") === "virtio");
  }
  return devicesOf(root, "disk").map(controllerOf).some((needed) => needed?.type === type && needed?.index === index);
}

/**
 * Gives `xml` the machine version, the PCI addresses and the controllers that it leaves to libvirt, as `sourceXml` has
 * them. That is the XML of the running domain, or the one that `xml` replaces.
 */
export function withPlacesOf(xml: string, sourceXml: string): string {
  const source = parseDomain(sourceXml);
  let isChanged = false;
  const edited = editDomain(xml, (root) => {
    const [ours, theirs] = [machineOf(root), machineOf(source)];
    if ((familyOf(ours) ?? ours) !== (familyOf(theirs) ?? theirs)) return;
    pinMachine(root, theirs);
    isChanged = machineOf(root) !== ours;
    const taken = new Set(devicesOf(root).map(placeOf));
    const paired = pairs(root, source);
    for (const [device, twin] of paired) {
      const address = pciAddressOf(twin);
      if (!address || child(device, "address") || taken.has(placeOf(twin))) continue;
      addChild(device, "address", Object.fromEntries(Array.from(address.attributes, (one) => [one.name, one.value])));
      isChanged = true;
    }
    const [indexes, twins] = [controllerIndexes(source), new Set(paired.values())];
    for (const device of devicesOf(source).filter((one) => !twins.has(one) && isImplied(one, root, indexes.get(one)))) {
      // A controller of the XML that has no index would otherwise make way for this one.
      for (const [controller, index] of controllerIndexes(root)) controller.setAttribute("index", String(index));
      const copy = insertDevice(root, device, devicesOf(root, device.nodeName).at(-1));
      childElements(copy, "alias").forEach(takeOut);
      if (taken.has(placeOf(device))) childElements(copy, "address").forEach(takeOut);
      isChanged = true;
    }
  });
  return isChanged ? edited : xml;
}

/** For a change of the machine's family, after which no address is right. */
export function forgetPlaces(root: Element): void {
  for (const device of devicesOf(root)) {
    const type = device.nodeName === "controller" ? attribute(device, "type") : undefined;
    const isBuiltIn = type === "pci" || type === "ide" || type === "sata" ||
      (type === "usb" && attribute(device, "model")?.startsWith("piix"));
    if (isBuiltIn) takeOut(device);
    else childElements(device, "address").filter((one) => attribute(one, "type") === "pci").forEach(takeOut);
  }
}

const TAKES_A_PORT = ["interface", "hostdev", "rng", "memballoon", "filesystem", "vsock"];

function needsPort(device: Element): boolean {
  if (child(device, "address") || attribute(device, "model") === "none") return false;
  if (device.nodeName === "controller") {
    return ["scsi", "usb", "virtio-serial"].includes(attribute(device, "type") ?? "");
  }
  return device.nodeName === "disk" ? busOf(device) === "virtio" : TAKES_A_PORT.includes(device.nodeName);
}

/** libvirt gives a q35 machine one free port at the most, and none once the addresses are kept. */
export function addSparePorts(root: Element): void {
  const devices = child(root, "devices");
  if (!devices || !isQ35(root)) return;
  const all = devicesOf(root);
  const buses = new Set(all.map((device) => Number(attribute(pciAddressOf(device), "bus"))));
  const free = [...controllerIndexes(root)]
    .filter(([one, index]) => attribute(one, "model") === "pcie-root-port" && !buses.has(index));
  const hasController = (type: string): boolean =>
    devicesOf(root, "controller").some((one) => attribute(one, "type") === type);
  const addedByLibvirt = [
    !hasController("usb"),
    !child(devices, "memballoon"),
    !hasController("virtio-serial") && !!child(devices, "channel"),
  ];
  const wanted = all.filter(needsPort).length + addedByLibvirt.filter(Boolean).length + SPARE_PORTS;
  if (free.length >= wanted) return;
  if (![...controllerIndexes(root)].some(([one, index]) => attribute(one, "type") === "pci" && index === 0)) {
    addChild(devices, "controller", { type: "pci", index: "0", model: "pcie-root" });
  }
  for (let count = free.length; count < wanted; count++) {
    addChild(devices, "controller", { type: "pci", model: "pcie-root-port" });
  }
}
