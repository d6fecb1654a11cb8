/** QEMU's machine types. `pc` and `q35` stand for the newest version of their family that a QEMU has. */

import { attribute, child, type Element } from "../text/xml.ts";

export type MachineFamily = "pc" | "q35";

export const machineOf = (root: Element): string => attribute(child(root, "os", "type"), "machine") ?? "pc";

export const isAlias = (machine: string): machine is MachineFamily => machine === "pc" || machine === "q35";

export function familyOf(machine: string): MachineFamily | undefined {
  if (isAlias(machine)) return machine;
  return machine.startsWith("pc-q35-") ? "q35" : machine.startsWith("pc-i440fx-") ? "pc" : undefined;
}

export const isQ35 = (root: Element): boolean => familyOf(machineOf(root)) === "q35";

/** A version that the XML names already stays. */
export function pinMachine(root: Element, machine: string): void {
  const present = machineOf(root);
  if (present !== machine && present === familyOf(machine)) child(root, "os", "type")?.setAttribute("machine", machine);
}
