/** Changes one thing in a domain's XML, and keeps the rest. */

import { describeDomain, devicesOf, memoryBytes, numaCells, parseDomain, serialDevice } from "./read.ts";
import { Refusal } from "../refusal.ts";
import {
  addChild,
  attribute,
  child,
  childElements,
  type Element,
  ensureChild,
  serializeXml,
  textOf,
} from "../text/xml.ts";

export function editDomain(xml: string, edit: (root: Element) => void): string {
  const root = parseDomain(xml);
  edit(root);
  return serializeXml(root);
}

function setText(root: Element, name: string, text: string): Element {
  const element = child(root, name) ?? addChild(root, name, {}, child(root, "name"));
  element.textContent = text;
  return element;
}

function refuseWithNuma(root: Element, what: string): void {
  if (numaCells(root).length === 0) return;
  throw new Refusal("invalid", `This VM's ${what} is shared out among NUMA cells. Edit them with "pvc vm modify".`);
}

export function setMemory(root: Element, memoryMiB: number): void {
  refuseWithNuma(root, "memory");
  const bytesOf = (element: Element): number => memoryBytes(textOf(element), attribute(element, "unit"), "<memory>");
  const [memory, current] = [child(root, "memory"), child(root, "currentMemory")];
  // A balloon that was set below the full size stays as it is, while it fits.
  const follows = memory && current && bytesOf(current) >= Math.min(bytesOf(memory), memoryMiB * 2 ** 20);
  for (const name of follows ? ["memory", "currentMemory"] : ["memory"]) {
    setText(root, name, String(memoryMiB)).setAttribute("unit", "MiB");
  }
}

export const withMemory = (xml: string, memoryMiB: number): string =>
  editDomain(xml, (root) => setMemory(root, memoryMiB));

export interface Topology {
  sockets: number;
  cores: number;
  threads: number;
}

/** For a virtio controller or card. More than this gain little, and each costs the guest an interrupt. */
export const queuesFor = (vcpus: number): number => Math.min(vcpus, 8);

/**
 * Without `topology`, one that the XML has becomes one socket with a core for each vCPU. Room for more vCPUs, as in
 * `<vcpu current='1'>16</vcpu>`, stays while it is enough.
 */
export function setVcpus(root: Element, vcpus: number, topology?: Topology): void {
  const { sockets, cores, threads } = topology ?? { sockets: 1, cores: vcpus, threads: 1 };
  if (sockets * cores * threads !== vcpus) {
    throw new Refusal("invalid", `The topology ${sockets},${cores},${threads} does not multiply to ${vcpus} vCPUs.`);
  }
  const queues = String(queuesFor(describeDomain(root).vcpus));
  for (const driver of devicesOf(root).flatMap((device) => childElements(device, "driver"))) {
    if (attribute(driver, "queues") === queues) driver.setAttribute("queues", String(queuesFor(vcpus)));
  }
  const before = child(root, "vcpu");
  if (before?.hasAttribute("current")) {
    before.setAttribute("current", String(vcpus));
    if (!topology && vcpus <= Number(textOf(before))) return;
  }
  refuseWithNuma(root, "set of vCPUs");
  const vcpu = setText(root, "vcpu", String(vcpus));
  if (!topology && !child(root, "cpu", "topology")) return;
  const element = ensureChild(child(root, "cpu") ?? addChild(root, "cpu", {}, vcpu), "topology");
  for (const [key, value] of Object.entries({ sockets, cores, threads })) element.setAttribute(key, String(value));
  for (const key of ["dies", "clusters"]) if (element.hasAttribute(key)) element.setAttribute(key, "1");
}

export const withVcpus = (xml: string, vcpus: number, topology?: Topology): string =>
  editDomain(xml, (root) => setVcpus(root, vcpus, topology));

/** A serial log that is named after the VM follows it, so that a later VM of the old name does not share it. */
export function withName(xml: string, name: string): string {
  return editDomain(xml, (root) => {
    const oldEnding = `/${describeDomain(root).name}.log`;
    setText(root, "name", name);
    for (const log of devicesOf(root).flatMap((device) => childElements(device, "log"))) {
      const file = attribute(log, "file");
      if (file?.endsWith(oldEnding)) log.setAttribute("file", `${file.slice(0, -oldEnding.length)}/${name}.log`);
    }
  });
}

/** Fills in a missing UUID and missing MAC addresses, which libvirt would otherwise invent anew at each boot. */
export function fillIdentity(root: Element, uuid: string, newMac: () => string): void {
  if (!textOf(child(root, "uuid"))) setText(root, "uuid", uuid);
  for (const element of devicesOf(root, "interface")) {
    const mac = ensureChild(element, "mac");
    if (!mac.hasAttribute("address")) mac.setAttribute("address", newMac());
  }
}

/** Has the serial port logged to a file that outlasts each boot, and returns that file. */
export function logSerialPort(root: Element, logDirectory: string): string | undefined {
  const serial = serialDevice(root);
  if (!serial) return undefined;
  const file = `${logDirectory}/${describeDomain(root).name}.log`;
  const log = child(serial, "log") ?? addChild(serial, "log", { file });
  log.setAttribute("append", "on");
  return attribute(log, "file");
}
