/** Changes one thing in a domain's XML, and keeps the rest. */

import { describeDomain, devicesOf, memoryBytes, numaCells, parseDomain, serialDevice } from "./read.ts";
import { Refusal } from "../refusal.ts";
import { addChild, attribute, child, childElements, type Element, serializeXml, textOf } from "../text/xml.ts";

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

export function withMemory(xml: string, memoryMiB: number): string {
  return editDomain(xml, (root) => {
    refuseWithNuma(root, "memory");
    const bytesOf = (element: Element): number => memoryBytes(textOf(element), attribute(element, "unit"), "<memory>");
    const [memory, current] = [child(root, "memory"), child(root, "currentMemory")];
    // A balloon that was set below the full size stays as it is, while it fits.
    const follows = memory && current && bytesOf(current) >= Math.min(bytesOf(memory), memoryMiB * 2 ** 20);
    for (const name of follows ? ["memory", "currentMemory"] : ["memory"]) {
      setText(root, name, String(memoryMiB)).setAttribute("unit", "MiB");
    }
  });
}

export interface Topology {
  sockets: number;
  cores: number;
  threads: number;
}

/** Without `topology`, one that the XML has becomes one socket with a core for each vCPU. */
export function withVcpus(xml: string, vcpus: number, topology?: Topology): string {
  const { sockets, cores, threads } = topology ?? { sockets: 1, cores: vcpus, threads: 1 };
  if (sockets * cores * threads !== vcpus) {
    throw new Refusal("invalid", `The topology ${sockets},${cores},${threads} does not multiply to ${vcpus} vCPUs.`);
  }
  return editDomain(xml, (root) => {
    refuseWithNuma(root, "set of vCPUs");
    const vcpu = setText(root, "vcpu", String(vcpus));
    if (Number(attribute(vcpu, "current")) > vcpus) vcpu.setAttribute("current", String(vcpus));
    if (!topology && !child(root, "cpu", "topology")) return;
    const cpu = child(root, "cpu") ?? addChild(root, "cpu", {}, vcpu);
    const element = child(cpu, "topology") ?? addChild(cpu, "topology");
    for (const [key, value] of Object.entries({ sockets, cores, threads })) element.setAttribute(key, String(value));
    for (const key of ["dies", "clusters"]) if (element.hasAttribute(key)) element.setAttribute(key, "1");
  });
}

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
export function withIdentity(xml: string, uuid: string, newMac: (interfaceIndex: number) => string): string {
  return editDomain(xml, (root) => {
    if (!textOf(child(root, "uuid"))) setText(root, "uuid", uuid);
    devicesOf(root, "interface").forEach((element, index) => {
      const mac = child(element, "mac") ?? addChild(element, "mac");
      if (!mac.hasAttribute("address")) mac.setAttribute("address", newMac(index));
    });
  });
}

/** The XML that libvirt is given: the user's, with the serial port logged to a file that outlasts each boot. */
export function bootXml(xml: string, logDirectory: string): string {
  return editDomain(xml, (root) => {
    const serial = serialDevice(root);
    if (!serial) return;
    const file = `${logDirectory}/${describeDomain(root).name}.log`;
    (child(serial, "log") ?? addChild(serial, "log", { file })).setAttribute("append", "on");
  });
}
