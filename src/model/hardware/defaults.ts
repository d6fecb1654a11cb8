/** What a new VM gets where its user chooses nothing. */

import { freeTarget } from "../domain/disks.ts";
import { familyOf } from "../domain/machine.ts";
import { Refusal } from "../refusal.ts";
import type { DiskBus, OperatingSystem } from "./choices.ts";
import type { Hardware, System } from "./hardware.ts";

interface Defaults {
  vcpus: number;
  memoryMiB: number;
  diskGiB: number;
  /** An installer must find the disk and the card with no extra driver. */
  bus: DiskBus;
  card: string;
}

const DEFAULTS: Record<OperatingSystem, Defaults> = {
  linux: { vcpus: 1, memoryMiB: 1024, diskGiB: 20, bus: "scsi", card: "virtio" },
  // The least that Windows 11 installs on.
  windows: { vcpus: 2, memoryMiB: 4096, diskGiB: 64, bus: "sata", card: "e1000e" },
  legacy: { vcpus: 1, memoryMiB: 1024, diskGiB: 8, bus: "ide", card: "e1000" },
};

export function defaultsFor({ os, machine }: Pick<System, "os"> & Partial<System>): Defaults {
  const defaults = DEFAULTS[os ?? "linux"];
  return defaults.bus === "ide" && machine && familyOf(machine) === "q35" ? { ...defaults, bus: "sata" } : defaults;
}

export function checkSystem({ firmware, machine }: System): void {
  if (firmware !== "uefi-secure" || familyOf(machine) === "q35") return;
  throw new Refusal("invalid", `Secure Boot needs a q35 machine, and not ${machine}. Change one of the two.`);
}

/** Its `machine` may still be an alias. `commonCpu` is one that every node has. */
export function systemFor(chosen: Partial<System>, commonCpu: string, { needsUefi = false } = {}): System {
  const { os = null, tpm = os === "windows", cpu = commonCpu } = chosen;
  const firmware = chosen.firmware ?? (os === "windows" ? "uefi-secure" : needsUefi ? "uefi" : "bios");
  const machine = chosen.machine ?? (firmware !== "bios" || os === "windows" || os === "linux" ? "q35" : "pc");
  const system = { os, firmware, tpm, machine, cpu };
  checkSystem(system);
  return system;
}

export const targetsOf = ({ disks, drives }: Pick<Hardware, "disks" | "drives">): string[] =>
  [...disks, ...drives].map(({ target }) => target);

/** On a bus that every installer can read, unless another is given. */
export function withDrive(hardware: Hardware, source: string | null, chosenBus?: DiskBus): Hardware {
  const taken = targetsOf(hardware);
  const ide = familyOf(hardware.machine) === "pc"
    ? ["hdc", "hdd", "hdb"].find((one) => !taken.includes(one))
    : undefined;
  const bus = chosenBus ?? (ide ? "ide" : "sata");
  const target = bus === "ide" && ide || freeTarget(bus, taken);
  return { ...hardware, drives: [...hardware.drives, { target, bus, source }] };
}

/** Each boots after what boots already. So an installer runs while the disk is blank, and only then. */
export function withInstallers(hardware: Hardware, sources: readonly (string | null)[]): Hardware {
  const after = sources.reduce((before, source) => withDrive(before, source), hardware);
  return { ...after, boot: [...hardware.boot, ...after.drives.slice(hardware.drives.length).map((one) => one.target)] };
}
