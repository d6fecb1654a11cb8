/** Reads libvirt's domain XML as libvirt would. */

import { emulatedTpm, listOfState, missingState, type StateVolumes, stateVolumesOf } from "./firmware.ts";
import { isAlias } from "./machine.ts";
import { readVfClaims } from "./vfs.ts";
import { canonicalUuid, checkName } from "../values/names.ts";
import type { Footprint, VfUse } from "../records/vm.ts";
import { Refusal } from "../refusal.ts";
import { attribute, child, childElements, type Element, parseXml, textOf } from "../text/xml.ts";

export interface DomainDisk {
  /** The network protocol, such as `rbd`, or else the disk's type, such as `file`. */
  kind: string;
  /** For RBD `pool/name`, else a path or a name. Undefined for an empty drive. */
  source: string | undefined;
  /** `disk`, `cdrom`, `floppy` or `lun`. */
  device: string;
  target: string | undefined;
  bus: string | undefined;
  writable: boolean;
  shareable: boolean;
}

export interface DomainInterface {
  type: string;
  mac: string | undefined;
  /** The bridge, network or device that it is plugged into. */
  source: string | undefined;
  model: string | undefined;
}

export interface DomainDescription {
  name: string;
  uuid: string | undefined;
  description: string | undefined;
  memoryMiB: number;
  /** Those that it boots with. */
  vcpus: number;
  /** As `Hardware` words it. */
  cpu: string;
  topology: { sockets: number; cores: number; threads: number } | undefined;
  osType: string | undefined;
  arch: string | undefined;
  machine: string | undefined;
  emulator: string | undefined;
  features: string[];
  consoleType: string | undefined;
  serialLogPath: string | undefined;
  vnc: { listen: string | undefined; port: string | undefined } | undefined;
  disks: DomainDisk[];
  interfaces: DomainInterface[];
  vfs: VfUse[];
  controllers: { type: string; model: string | undefined }[];
  /** It has a file system or a storage device of the host that it can write to. */
  writesToHost: boolean;
  stateVolumes: StateVolumes;
  emulatesTpm: boolean;
  /** It has UEFI variables or a TPM, and no volume for that. */
  lacksStateVolumes: boolean;
}

function invalid(problem: string): Refusal {
  return new Refusal("invalid", `The domain XML ${problem}`);
}

export function parseDomain(xml: string): Element {
  const root = parseXml(xml, "The domain XML");
  if (root.nodeName !== "domain") throw invalid(`starts with <${root.nodeName}>. It must start with <domain>.`);
  return root;
}

function wholeNumber(text: string | undefined, where: string): number {
  if (text !== undefined && /^\+?\d{1,19}$/.test(text.trim()) && Number(text) > 0) return Number(text);
  throw invalid(`has "${text ?? ""}" in ${where}. Give a whole number above 0.`);
}

/** A size in bytes. libvirt reads `M` and `MiB` as powers of 1024, `MB` as powers of 1000, and no unit as KiB. */
export function memoryBytes(amount: string | undefined, unit: string | undefined, where: string): number {
  const match = /^(?:(b|bytes?)|([kmgtpe])(ib|b)?)$/.exec((unit || "KiB").toLowerCase());
  if (!match) throw invalid(`has the unknown unit "${unit}" in ${where}. Use one such as KiB, MiB or GiB.`);
  const power = match[2] ? "kmgtpe".indexOf(match[2]) + 1 : 0;
  return wholeNumber(amount, where) * (match[3] === "b" ? 1000 : 1024) ** power;
}

/** Those of one kind, such as `disk`, or else all. */
export function devicesOf(root: Element, kind?: string): Element[] {
  return childElements(child(root, "devices"), kind);
}

export function numaCells(root: Element): Element[] {
  return childElements(child(root, "cpu", "numa"), "cell");
}

/** QEMU gets whole MiB, rounded up. With NUMA cells, libvirt adds those up and ignores `<memory>`. */
function readMemoryMiB(root: Element): number {
  const mebibytes = (bytes: number): number => Math.ceil(bytes / 2 ** 20);
  const sizeOf = (element: Element): number =>
    mebibytes(memoryBytes(textOf(element), attribute(element, "unit"), `<${element.nodeName}>`));
  const cells = numaCells(root)
    .map((cell) => mebibytes(memoryBytes(attribute(cell, "memory"), attribute(cell, "unit"), "a NUMA <cell>")));
  if (cells.length > 0) {
    const modules = devicesOf(root, "memory").flatMap((m) => child(m, "target", "size") ?? []);
    return [...cells, ...modules.map(sizeOf)].reduce((sum, size) => sum + size);
  }
  const memory = child(root, "memory");
  if (!memory) throw invalid("has no <memory>. Add one, such as <memory unit='MiB'>1024</memory>.");
  return sizeOf(memory);
}

function readDisk(disk: Element): DomainDisk {
  const source = child(disk, "source");
  const type = attribute(disk, "type") ?? "file";
  const device = attribute(disk, "device") ?? "disk";
  const kind = type === "network" ? attribute(source, "protocol") ?? type : type;
  const name = ["name", "file", "dev", "dir", "volume"].map((key) => attribute(source, key)).find(Boolean);
  if (kind === "rbd" && source && !/^[^/]+\/.+$/.test(name ?? "")) {
    throw invalid(`has an RBD disk named "${name ?? ""}". Name it as POOL/VOLUME.`);
  }
  return {
    kind,
    source: name,
    device,
    target: attribute(child(disk, "target"), "dev"),
    bus: attribute(child(disk, "target"), "bus"),
    writable: device !== "cdrom" && !child(disk, "readonly") && source !== undefined,
    shareable: child(disk, "shareable") !== undefined,
  };
}

export function readMac(text: string): string {
  const octets = text.trim().toLowerCase().split(":");
  if (octets.length !== 6 || !octets.every((octet) => /^[0-9a-f]{1,2}$/.test(octet))) {
    throw invalid(`has the MAC address "${text}". Give six pairs of hex digits, such as 52:54:00:12:34:56.`);
  }
  if (parseInt(octets[0] ?? "", 16) % 2 === 1) {
    throw invalid(`has the multicast MAC address ${text}. Give one that starts with an even number, such as 52.`);
  }
  return octets.map((octet) => octet.padStart(2, "0")).join(":");
}

function readInterface(element: Element): DomainInterface {
  const mac = attribute(child(element, "mac"), "address");
  return {
    type: attribute(element, "type") ?? "",
    mac: mac === undefined ? undefined : readMac(mac),
    source: ["bridge", "network", "dev"].map((key) => attribute(child(element, "source"), key)).find(Boolean) ??
      textOf(child(element, "sriov_device")),
    model: attribute(child(element, "model"), "type"),
  };
}

function readUuid(root: Element): string | undefined {
  const text = textOf(child(root, "uuid"));
  const uuid = text ? canonicalUuid(text) : undefined;
  if (text && !uuid) {
    throw invalid(`has "${text}" as its <uuid>. Give 32 hex digits, or leave it out to get a new one.`);
  }
  return uuid;
}

function readStateVolumes(root: Element): StateVolumes {
  const state = stateVolumesOf(root);
  const wrong = listOfState(state).find((volume, index, all) =>
    !/^[^/@]+\/[^/@]+$/.test(volume) || all.indexOf(volume) < index
  );
  if (wrong === undefined) return state;
  throw invalid(`has "${wrong}" for the state of its firmware or TPM. Give each its own POOL/VOLUME.`);
}

function readVcpus(vcpu: Element | undefined): number {
  const most = vcpu ? wholeNumber(textOf(vcpu), "<vcpu>") : 1;
  const current = attribute(vcpu, "current");
  return current === undefined ? most : Math.min(most, wholeNumber(current, "<vcpu current>"));
}

function readCpu(cpu: Element | undefined): string {
  const mode = attribute(cpu, "mode") ?? "custom";
  const required = childElements(cpu, "feature").filter((one) => (attribute(one, "policy") ?? "require") === "require");
  const model = mode === "custom" ? textOf(child(cpu, "model")) || "default" : mode;
  return [model, ...required.map((feature) => attribute(feature, "name"))].join(",+");
}

/** The device that the serial log comes from. */
export function serialDevice(root: Element): Element | undefined {
  const candidates = ["serial", "console"].flatMap((name) => devicesOf(root, name));
  return candidates.find((device) => child(device, "log")) ?? candidates[0];
}

export function describeDomain(root: Element): DomainDescription {
  const name = textOf(child(root, "name"));
  if (name === undefined) throw invalid("has no <name>. Add one.");
  const devices = (kind: string): Element[] => devicesOf(root, kind);
  const topology = child(root, "cpu", "topology");
  const count = (key: string): number => wholeNumber(attribute(topology, key) ?? "1", `<topology ${key}>`);
  const osType = child(root, "os", "type");
  const vnc = devices("graphics").find((graphics) => attribute(graphics, "type") === "vnc");
  return {
    name: checkName(name, "VM name"),
    uuid: readUuid(root),
    description: textOf(child(root, "description")),
    memoryMiB: readMemoryMiB(root),
    vcpus: readVcpus(child(root, "vcpu")),
    cpu: readCpu(child(root, "cpu")),
    topology: topology && { sockets: count("sockets"), cores: count("cores"), threads: count("threads") },
    osType: textOf(osType),
    arch: attribute(osType, "arch"),
    machine: attribute(osType, "machine"),
    emulator: textOf(devices("emulator")[0]),
    features: childElements(child(root, "features")).map((feature) => feature.nodeName),
    consoleType: attribute(devices("console")[0] ?? devices("serial")[0], "type"),
    serialLogPath: attribute(child(serialDevice(root), "log"), "file"),
    vnc: vnc && {
      listen: attribute(vnc, "listen") ?? attribute(child(vnc, "listen"), "address"),
      port: attribute(vnc, "port"),
    },
    disks: devices("disk").map(readDisk),
    interfaces: devices("interface").map(readInterface),
    vfs: readVfClaims(root),
    controllers: devices("controller").map((c) => ({ type: attribute(c, "type") ?? "", model: attribute(c, "model") })),
    writesToHost: devices("filesystem").some((filesystem) => !child(filesystem, "readonly")) ||
      devices("hostdev").length > 0,
    stateVolumes: readStateVolumes(root),
    emulatesTpm: emulatedTpm(root) !== undefined,
    lacksStateVolumes: Object.values(missingState(root)).includes(true),
  };
}

export function readDomain(xml: string): DomainDescription {
  return describeDomain(parseDomain(xml));
}

export function footprintOf(domain: DomainDescription): Footprint {
  const { memoryMiB, vcpus, cpu, machine, interfaces, disks, writesToHost, vfs, stateVolumes: { tpm } } = domain;
  const stateVolumes = listOfState(domain.stateVolumes);
  const volumesOf = (some: DomainDisk[]): string[] => [
    ...new Set(some.flatMap(({ kind, source }) => kind === "rbd" && source ? [source] : [])),
  ];
  return {
    memoryMiB,
    vcpus,
    macs: interfaces.flatMap(({ mac }) => mac ?? []),
    bridgePorts: interfaces.flatMap(({ type, mac, source }) =>
      type === "bridge" && mac && source ? { mac, bridge: source } : []
    ),
    volumes: [...volumesOf(disks), ...stateVolumes],
    exclusiveVolumes: [...volumesOf(disks.filter((disk) => disk.writable && !disk.shareable)), ...stateVolumes],
    sharedVolumes: volumesOf(disks.filter((disk) => disk.writable && disk.shareable)),
    writesOutsideCeph: writesToHost || disks.some((disk) => disk.writable && disk.kind !== "rbd"),
    vfs,
    lacksStateVolumes: domain.lacksStateVolumes,
    ...stateVolumes.length > 0 && { stateVolumes },
    ...tpm && domain.emulatesTpm && { tpmVolumes: [...tpm] },
    ...machine && !isAlias(machine) && { machine },
    ...cpu !== "default" && { cpu },
  };
}
