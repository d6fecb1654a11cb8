/** Turns the difference of two `Hardware`s into edits of the XML. What no edit touches stays as it is. */

import type { Config } from "../config/config.ts";
import { editDomain, setMemory, setVcpus } from "../domain/edits.ts";
import { type Element, ensureChild, takeOut } from "../text/xml.ts";
import { canPlug } from "./choices.ts";
import { addCard, addDisk, setBootOrder, setBus, setCardModel, setSource } from "./device_xml.ts";
import type { Card, Drive, Hardware } from "./hardware.ts";
import { deviceWithKey, readHardware } from "./read.ts";
import { setCpu, setFirmware, setMachine, setOs, setSerial, setTpm, setVnc } from "./system_xml.ts";

/** What libvirt has to do to a running guest, and to which of its devices. */
export interface LiveChange {
  call: "attach" | "detach" | "update";
  key: string;
}

export interface HardwareEdit {
  /** For people, such as `machine: pc to q35`. */
  summary: string;
  /** Null if it waits for the next boot. */
  live: LiveChange | null;
  apply(root: Element, config: Config): void;
}

type Property = Exclude<keyof Hardware, "disks" | "drives" | "interfaces">;

/** In the order in which they are applied. The boot order comes after the devices. */
const SETTERS: { [Name in Property]: (root: Element, value: Hardware[Name], config: Config) => void } = {
  machine: setMachine,
  os: setOs,
  firmware: setFirmware,
  cpu: setCpu,
  vcpus: (root, vcpus) => setVcpus(root, vcpus),
  memory: setMemory,
  tpm: setTpm,
  serial: setSerial,
  vnc: setVnc,
  boot: setBootOrder,
};

function shown(value: unknown): string {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return Array.isArray(value) ? value.join(", ") || "none" : String(value ?? "none");
}

const change = (what: string, before: unknown, after: unknown): string =>
  `${what}: ${shown(before)} to ${shown(after)}`;

function propertyEdits<Name extends Property>(name: Name, before: Hardware, after: Hardware): HardwareEdit[] {
  if (String(before[name]) === String(after[name])) return [];
  const apply = (root: Element, config: Config): void => SETTERS[name](root, after[name], config);
  return [{ summary: change(name, before[name], after[name]), live: null, apply }];
}

/** An edit of the device with this key, where the XML has one. */
function onDevice(key: string, edit: (device: Element, root: Element, config: Config) => void): HardwareEdit["apply"] {
  return (root, config) => {
    const device = deviceWithKey(root, key);
    if (device) edit(device, root, config);
  };
}

function* diskEdits(device: "disk" | "cdrom", before: Drive[], after: Drive[]): Generator<HardwareEdit> {
  const noun = device === "disk" ? "disk" : "drive";
  const plugging = (call: LiveChange["call"], { bus, target: key }: Drive) => canPlug(bus) ? { call, key } : null;
  for (const old of before.filter(({ target }) => !after.some((one) => one.target === target))) {
    yield {
      summary: `${noun} ${old.target}: removed`,
      live: plugging("detach", old),
      apply: onDevice(old.target, takeOut),
    };
  }
  for (const disk of after) {
    const { target: key, bus, source } = disk;
    const old = before.find(({ target }) => target === key);
    if (!old) {
      const apply = (root: Element, config: Config): void => addDisk(root, config, device, disk);
      yield { summary: `${noun} ${key}: added`, live: plugging("attach", disk), apply };
      continue;
    }
    if (old.bus !== bus) {
      const apply = onDevice(key, (element, root) => setBus(root, element, bus));
      yield { summary: change(`bus of ${key}`, old.bus, bus), live: null, apply };
    }
    if (old.source !== source) {
      yield {
        summary: change(`${noun} ${key}`, old.source, source),
        live: device === "cdrom" ? { call: "update", key } : null,
        apply: onDevice(key, (element, _, config) => setSource(element, config, source)),
      };
    }
  }
}

function* cardEdits(before: Card[], after: Card[]): Generator<HardwareEdit> {
  for (const { mac: key } of before.filter(({ mac }) => !after.some((one) => one.mac === mac))) {
    yield { summary: `interface ${key}: removed`, live: { call: "detach", key }, apply: onDevice(key, takeOut) };
  }
  for (const card of after) {
    const { mac: key, model, source } = card;
    const old = before.find(({ mac }) => mac === key);
    if (!old) {
      yield { summary: `interface ${key}: added`, live: { call: "attach", key }, apply: (root) => addCard(root, card) };
      continue;
    }
    if (model !== null && old.model !== model) {
      const apply = onDevice(key, (element, root) => setCardModel(root, element, model));
      yield { summary: change(`card ${key}`, old.model, model), live: null, apply };
    }
    if (old.source !== source) {
      const apply = onDevice(key, (element) => ensureChild(element, "source").setAttribute("bridge", source));
      yield { summary: change(`interface ${key}`, old.source, source), live: { call: "update", key }, apply };
    }
  }
}

export function hardwareEdits(before: Hardware, after: Hardware): HardwareEdit[] {
  const names = (Object.keys(SETTERS) as Property[]).filter((name) => name !== "boot");
  return [
    ...names.flatMap((name) => propertyEdits(name, before, after)),
    ...diskEdits("disk", before.disks, after.disks),
    ...diskEdits("cdrom", before.drives, after.drives),
    ...cardEdits(before.interfaces, after.interfaces),
    ...propertyEdits("boot", before, after),
  ];
}

export function withEdits(config: Config, xml: string, edits: readonly HardwareEdit[]): string {
  return edits.length === 0 ? xml : editDomain(xml, (root) => edits.forEach(({ apply }) => apply(root, config)));
}

export function withHardware(config: Config, xml: string, change: (present: Hardware) => Hardware): string {
  const present = readHardware(xml);
  return withEdits(config, xml, hardwareEdits(present, change(present)));
}
