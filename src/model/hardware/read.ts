/** Reads `Hardware` from a domain's XML. */

import { busOf, targetOf } from "../domain/controllers.ts";
import { firmwareOf } from "../domain/firmware.ts";
import { machineOf } from "../domain/machine.ts";
import { ownEntries } from "../domain/own_metadata.ts";
import { describeDomain, devicesOf, parseDomain, readMac } from "../domain/read.ts";
import { attribute, child, childElements, type Element } from "../text/xml.ts";
import { OPERATING_SYSTEMS } from "./choices.ts";
import type { Hardware } from "./hardware.ts";

/** What a boot order calls a disk, a drive or an interface. */
export function keyOfDevice(device: Element): string | undefined {
  if (device.nodeName === "disk") return targetOf(device);
  const mac = device.nodeName === "interface" ? attribute(child(device, "mac"), "address") : undefined;
  return mac && readMac(mac);
}

export function deviceWithKey(root: Element, key: string): Element | undefined {
  return devicesOf(root).find((device) => keyOfDevice(device) === key);
}

function bootOrderOf(root: Element, { disks, drives, interfaces }: Omit<Hardware, "boot">): string[] {
  const orderOf = (device: Element): number => Number(attribute(child(device, "boot"), "order"));
  const ordered = devicesOf(root).filter((device) => orderOf(device) > 0).sort((a, b) => orderOf(a) - orderOf(b));
  if (ordered.length > 0) return ordered.flatMap((device) => keyOfDevice(device) ?? []);
  // The older form names kinds, and means the first device of each.
  const firsts = new Map([["hd", disks[0]?.target], ["cdrom", drives[0]?.target], ["network", interfaces[0]?.mac]]);
  const kinds = childElements(child(root, "os"), "boot").map((boot) => attribute(boot, "dev") ?? "");
  return [...new Set((kinds.length > 0 ? kinds : ["hd"]).flatMap((kind) => firsts.get(kind) ?? []))];
}

export function hardwareOf(root: Element): Hardware {
  const domain = describeDomain(root);
  const stored = devicesOf(root, "disk").map((element, index) => {
    const { source, device } = domain.disks[index]!;
    const snapshot = attribute(child(element, "source", "snapshot"), "name");
    const whole = source === undefined ? null : snapshot ? `${source}@${snapshot}` : source;
    return { isDrive: device === "cdrom", target: targetOf(element), bus: busOf(element) ?? "", source: whole };
  });
  const os = attribute(ownEntries(root, "os")[0], "name");
  const hardware = {
    os: OPERATING_SYSTEMS.find((known) => known === os) ?? null,
    firmware: firmwareOf(root),
    tpm: devicesOf(root, "tpm").length > 0,
    machine: machineOf(root),
    cpu: domain.cpu,
    vcpus: domain.vcpus,
    memory: domain.memoryMiB,
    disks: stored.flatMap(({ isDrive, target, bus, source }) => isDrive ? [] : { target, bus, source: source ?? "" }),
    drives: stored.flatMap(({ isDrive, ...drive }) => isDrive ? drive : []),
    interfaces: domain.interfaces.map(({ mac = "", source = "", model = null }) => ({ mac, source, model })),
    serial: domain.consoleType !== undefined,
    vnc: domain.vnc ? domain.vnc.listen ?? "127.0.0.1" : null,
  };
  return { ...hardware, boot: bootOrderOf(root, hardware) };
}

export const readHardware = (xml: string): Hardware => hardwareOf(parseDomain(xml));
