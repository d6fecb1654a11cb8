/** Changes a VM's hardware for its next boot. */

import { seedOf } from "../../model/cloud_init/domain.ts";
import { firstMistake } from "../../model/domain/mistakes.ts";
import { stateVolumesIn } from "../../model/domain/volumes.ts";
import { checkSystem } from "../../model/hardware/defaults.ts";
import { readBus } from "../../model/hardware/disk_request.ts";
import { type HardwareEdit, hardwareEdits, withEdits } from "../../model/hardware/edits.ts";
import type { Hardware, System } from "../../model/hardware/hardware.ts";
import { readHardware } from "../../model/hardware/read.ts";
import { canonicalMac } from "../../model/network/addresses.ts";
import type { Vm } from "../../model/records/vm.ts";
import { shellWord } from "../../protocol/remedies.ts";
import { VMS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { holdsKeys } from "../firmware/variables.ts";
import { fitted } from "../making/system.ts";
import { checkVmUnclaimed } from "./conflicts.ts";
import { cannot, findVm } from "./find.ts";
import { withRestart, withXml } from "./modify.ts";

const ACTION = "change";

export interface Changed {
  vm: Vm;
  edits: HardwareEdit[];
}

/** `change` may refuse, and may be called more than once. */
export function changeHardware(
  cluster: Cluster,
  name: string,
  change: (present: Hardware, vm: Vm, reader: Reader) => Hardware,
  { restart = false } = {},
): Promise<Changed> {
  return cluster.store.allocate((transaction) => {
    const vm = findVm(transaction, name);
    checkVmUnclaimed(transaction.unchecked, vm, ACTION);
    const present = readHardware(vm.xml);
    const edits = hardwareEdits(present, change(present, vm, transaction.unchecked));
    if (edits.length === 0) return { vm, edits };
    const xml = withEdits(cluster.config, vm.xml, edits);
    const mistake = firstMistake(xml);
    if (mistake) throw cannot(ACTION, vm, mistake.problem);
    const changed = withXml(cluster, transaction, vm, xml);
    transaction.put(VMS, vm.uuid, restart ? withRestart(changed) : changed);
    return { vm: changed, edits };
  });
}

export interface HardwareRequest extends Partial<System> {
  vcpus?: number;
  memory?: number;
  /** Each is `BUS` for every disk, or `TARGET=BUS` for a disk or a drive. */
  buses: readonly string[];
  /** Each is `MODEL` for every interface, or `MAC=MODEL`. */
  cards: readonly string[];
}

/** What each of `keys` is to get. A choice that names no key is for those in `all`. */
function assigned(vm: Vm, choices: readonly string[], keys: string[], all = keys): Map<string, string> {
  return new Map(choices.flatMap((choice) => {
    const [value = "", given] = choice.split("=").map((part) => part.trim()).reverse();
    if (given === undefined) return all.map((key) => [key, value] as const);
    const key = canonicalMac(given) ?? given;
    if (!keys.includes(key)) throw cannot(ACTION, vm, `it has no ${given}. It has: ${keys.join(", ") || "none"}`);
    return [[key, value] as const];
  }));
}

/** Whether Secure Boot is on lies in the variables, so a change of the firmware alone would be a pretence. */
async function checkKeysSuit(cluster: Cluster, vm: Vm, firmware: System["firmware"] | undefined): Promise<void> {
  const { nvram } = stateVolumesIn(vm.xml);
  if (!nvram || !firmware || firmware === "bios" || firmware === readHardware(vm.xml).firmware) return;
  const hasKeys = await holdsKeys(cluster, nvram);
  if (hasKeys === (firmware === "uefi-secure")) return;
  const command = `pvc vm firmware reset ${shellWord(vm.name)} --firmware ${firmware}`;
  throw cannot(ACTION, vm, `its UEFI variables have ${hasKeys ? "the" : "no"} keys for Secure Boot. Use "${command}"`);
}

export async function setHardware(cluster: Cluster, name: string, request: HardwareRequest, restart: boolean) {
  const { vcpus, memory, buses, cards, ...system } = request;
  const chosen = fitted(cluster, system);
  await checkKeysSuit(cluster, findVm(cluster.store, name), chosen.firmware);
  return await changeHardware(cluster, name, (present, vm) => {
    const { disks, drives, interfaces } = present;
    const targets = (some: { target: string }[]): string[] => some.map(({ target }) => target);
    const seed = seedOf(vm.xml)?.volume;
    const ownDisks = disks.filter(({ source }) => source !== seed);
    const busOf = assigned(vm, buses, targets([...disks, ...drives]), targets(ownDisks));
    const modelOf = assigned(vm, cards, interfaces.map(({ mac }) => mac));
    const rewired = <Device extends { target: string }>(device: Device): Device =>
      busOf.has(device.target) ? { ...device, bus: readBus(busOf.get(device.target) ?? "") } : device;
    const after = {
      ...present,
      ...chosen,
      vcpus: vcpus ?? present.vcpus,
      memory: memory ?? present.memory,
      disks: disks.map(rewired),
      drives: drives.map(rewired),
      interfaces: interfaces.map((card) => ({ ...card, model: modelOf.get(card.mac) ?? card.model })),
    };
    checkSystem(after);
    return after;
  }, { restart });
}

/** Each of `devices` is a target, a MAC address, or `disk`, `cdrom` or `network`. */
export function setBootOrder(cluster: Cluster, name: string, devices: readonly string[]): Promise<Changed> {
  return changeHardware(cluster, name, (present, vm) => {
    const [disks, drives] = [present.disks, present.drives].map((some) => some.map(({ target }) => target));
    const macs = present.interfaces.map(({ mac }) => mac);
    const kinds = new Map([["disk", disks?.slice(0, 1)], ["cdrom", drives], ["network", macs.slice(0, 1)]]);
    const all = [...disks ?? [], ...drives ?? [], ...macs];
    const boot = devices.flatMap((device) => {
      const keys = kinds.get(device) ?? all.filter((key) => key === (canonicalMac(device) ?? device));
      if (keys.length === 0) throw cannot(ACTION, vm, `it has no ${device} to boot from. It has: ${all.join(", ")}`);
      return keys;
    });
    return { ...present, boot: [...new Set(boot)] };
  });
}
