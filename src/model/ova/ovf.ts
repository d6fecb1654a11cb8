/** Reads from an OVF descriptor what a VM needs. Writers choose their own prefixes, so only local names count. */

import { Refusal } from "../refusal.ts";
import { childElements, type Element, parseXml, textOf } from "../text/xml.ts";
import { memberName } from "./manifest.ts";

export interface OvfDisk {
  /** The members that hold it, in order. A blank disk has none. */
  files: string[];
  isGzipped: boolean;
  capacityBytes: number;
}

export interface Appliance {
  vcpus: number;
  memoryMiB: number;
  /** In the order in which the guest finds them. */
  disks: OvfDisk[];
  interfaceCount: number;
  firmware: "bios" | "efi";
}

/** Licence texts make some large. */
export const MAX_OVF_BYTES = 4 * 1024 * 1024;
const MAX_CHUNKS = 10_000;
const RESOURCE_TYPES = { cpu: "3", memory: "4", interface: "10" };

function invalid(problem: string): Refusal {
  return new Refusal("invalid", `The OVF ${problem}.`);
}

const within = (parent: Element, ...names: string[]): Element[] =>
  Array.from(parent.getElementsByTagName("*")).filter(({ localName }) => names.includes(localName ?? ""));
const valueOf = (element: Element | undefined, name: string): string | undefined =>
  Array.from(element?.attributes ?? []).find(({ localName }) => localName === name)?.value;
const fieldOf = (item: Element | undefined, name: string): string | undefined =>
  textOf(childElements(item).find(({ localName }) => localName?.toLowerCase() === name.toLowerCase()));

/** Reads `byte * 2^20`, and the words of older writers, such as `MegaBytes`, which mean powers of 1024. */
export function unitBytes(unit: string): number {
  const text = unit.replaceAll(/\s/g, "").toLowerCase();
  const [isProduct, base = 1, exponent = 1] = /^bytes?(?:\*(\d+)(?:\^(\d+))?)?$/.exec(text) ?? [];
  if (isProduct) return Number(base) ** Number(exponent);
  const prefix = /^([kmgt])(?:i?b|(?:ilo|ega|iga|era|[ie]bi)bytes?)$/.exec(text)?.[1];
  if (prefix) return 1024 ** ("kmgt".indexOf(prefix) + 1);
  throw invalid(`has the unknown unit "${unit}". Write one such as "byte * 2^20"`);
}

function amount(text: string | undefined, what: string, unit = 1): number {
  const value = /^\d+$/.test(text?.trim() ?? "") ? Number(text) * unit : NaN;
  if (Number.isSafeInteger(value) && value > 0) return value;
  throw invalid(`has "${text ?? ""}" as ${what}. Give a whole number above 0`);
}

/** The hardware of the one VM, in the default one of its sizes. */
function hardwareOf(root: Element): Element[] {
  const systems = within(root, "VirtualSystem");
  if (systems.length > 1) throw invalid(`describes ${systems.length} VMs. Export each as an OVA of its own`);
  const sizes = within(root, "DeploymentOptionSection").flatMap((section) => within(section, "Configuration"));
  const size = valueOf(sizes.find((one) => /^(true|1)$/.test(valueOf(one, "default") ?? "")) ?? sizes[0], "id") ?? "";
  return within(within(root, "VirtualHardwareSection")[0] ?? root, "Item", "StorageItem", "EthernetPortItem")
    .filter((item) => (valueOf(item, "bound") ?? "normal") === "normal")
    .filter((item) => valueOf(item, "configuration")?.split(/\s+/).includes(size) ?? true);
}

function filesOf(file: Element): string[] {
  const href = valueOf(file, "href") ?? "";
  const name = memberName(href);
  if (valueOf(file, "chunkSize") === undefined) return [name];
  const length = Math.ceil(
    amount(valueOf(file, "size"), "a file's size") / amount(valueOf(file, "chunkSize"), "chunkSize"),
  );
  if (length > MAX_CHUNKS) throw invalid(`cuts ${href} into more than ${MAX_CHUNKS} pieces. Export it in one`);
  return Array.from({ length }, (_, index) => `${name}.${String(index).padStart(9, "0")}`);
}

function readDisk(root: Element, disk: Element): OvfDisk {
  const [id, reference] = [valueOf(disk, "diskId"), valueOf(disk, "fileRef")];
  if (valueOf(disk, "parentRef")) {
    throw invalid(`has the disk ${id} as changes to another. Export it without snapshots`);
  }
  const file = reference ? within(root, "File").find((one) => valueOf(one, "id") === reference) : undefined;
  if (reference && !file) throw invalid(`names the file "${reference}" for the disk ${id}, and does not list it`);
  const capacity = valueOf(disk, "capacity")?.replace(
    /^\$\{(.*)\}$/,
    (whole, key) => valueOf(within(root, "Property").find((one) => valueOf(one, "key") === key), "value") ?? whole,
  );
  const unit = unitBytes(valueOf(disk, "capacityAllocationUnits") ?? "byte");
  return {
    files: file ? filesOf(file) : [],
    isGzipped: valueOf(file, "compression") === "gzip",
    capacityBytes: amount(capacity, `the capacity of the disk ${id}`, unit),
  };
}

/** By kind of controller, as first listed, then by the controller's number and the place on it. Unattached ones last. */
function disksOf(root: Element, items: Element[]): Element[] {
  const disks = within(root, "Disk").filter((disk) => valueOf(disk, "diskId") !== undefined);
  const attached = items.flatMap((item) => {
    const id = /\/disk\/(.+)$/.exec(fieldOf(item, "HostResource") ?? "")?.[1];
    if (id === undefined) return [];
    const disk = disks.find((one) => valueOf(one, "diskId") === id);
    if (!disk) throw invalid(`attaches the disk ${id}, and does not describe it`);
    const controller = items.find((other) => fieldOf(other, "InstanceID") === fieldOf(item, "Parent"));
    const [bus, place] = [fieldOf(controller, "Address"), fieldOf(item, "AddressOnParent")].map((n) => Number(n) || 0);
    return [{ disk, kind: fieldOf(controller, "ResourceType"), bus: bus ?? 0, place: place ?? 0 }];
  });
  const kinds = attached.map(({ kind }) => kind);
  attached.sort((a, b) => kinds.indexOf(a.kind) - kinds.indexOf(b.kind) || a.bus - b.bus || a.place - b.place);
  return [...new Set([...attached.map(({ disk }) => disk), ...disks])];
}

/** A DOCTYPE is refused, so no entity is ever expanded or fetched. */
export function readOvf(text: string): Appliance {
  const root = parseXml(text, "The OVF", MAX_OVF_BYTES);
  if (root.localName !== "Envelope") throw invalid(`starts with <${root.nodeName}>. It must start with <Envelope>`);
  const items = hardwareOf(root);
  const ofType = (type: string): Element[] => items.filter((item) => fieldOf(item, "ResourceType") === type);
  // An item for one size overrides the general one, and may leave fields to it.
  const lastField = (type: string, name: string): string | undefined =>
    ofType(type).map((item) => fieldOf(item, name)).findLast(Boolean);
  const memoryUnit = unitBytes(lastField(RESOURCE_TYPES.memory, "AllocationUnits") ?? "MB");
  const memoryBytes = amount(lastField(RESOURCE_TYPES.memory, "VirtualQuantity"), "the amount of memory", memoryUnit);
  const disks = disksOf(root, items).map((disk) => readDisk(root, disk));
  if (disks.length === 0) throw invalid("describes no disk. Export the VM with its disks");
  const isEfi = within(root, "Config").some((c) => valueOf(c, "key") === "firmware" && valueOf(c, "value") === "efi") ||
    within(root, "Firmware").some((firmware) => valueOf(firmware, "type")?.startsWith("EFI"));
  return {
    vcpus: amount(lastField(RESOURCE_TYPES.cpu, "VirtualQuantity") ?? "1", "the number of CPUs"),
    memoryMiB: Math.ceil(memoryBytes / 2 ** 20),
    disks,
    interfaceCount: ofType(RESOURCE_TYPES.interface).length,
    firmware: isEfi ? "efi" : "bios",
  };
}
