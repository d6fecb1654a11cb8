/** What the VFs that a VM uses mean for it. */

import type { Config } from "../../model/config/config.ts";
import type { Footprint, VfUse, Vm } from "../../model/records/vm.ts";
import { VfBookings } from "../../policy/vf_bookings.ts";
import type { Reader } from "../../store/transaction.ts";
import { guestOf, inventoryOf } from "../inventory.ts";
import { cannot } from "../vm/find.ts";

export function vfBookingsOf(config: Config, reader: Reader): VfBookings {
  const { hosts, guests } = inventoryOf(config, reader);
  return new VfBookings(hosts, guests);
}

function gainedVfs({ vfs }: Footprint, before: Footprint | undefined): VfUse[] {
  return vfs.filter(({ name, pci }) => !before?.vfs.some((old) => old.name === name && old.pci === pci));
}

/**
 * Refuses VFs that the VM's node lacks or has given away. Holds only inside `Store.allocate`. Those that it had
 * `before` pass, so that a VM whose card has gone can still be edited.
 */
export function checkVfs(config: Config, reader: Reader, vm: Vm, before: Footprint | undefined, action: string): void {
  if (vm.footprint.vfs.length === 0) return;
  const bookings = vfBookingsOf(config, reader);
  const guest = { ...guestOf(config, vm, undefined), vfs: gainedVfs(vm.footprint, before) };
  for (const node of new Set([vm.owner, guest.node])) {
    const devices = vm.footprint.vfs.flatMap((use) => bookings.deviceOf(use, node) ?? []);
    const repeated = devices.find((device, index) => devices.indexOf(device) !== index);
    const problem = repeated ? `it would have ${repeated} twice` : bookings.misfit(guest, node);
    if (problem) throw cannot(action, vm, `${problem}. "pvc network sriov vf list ${node}" shows which are free`);
  }
}

/** A PCI device's state cannot be copied to another node, so a VM that gains one moves by shutdown from then on. */
export function withMigrationMethod(vm: Vm, after: Footprint, before: Footprint | undefined): Vm {
  const gainsDevice = gainedVfs(after, before).some(({ pci }) => pci !== null);
  return gainsDevice ? { ...vm, meta: { ...vm.meta, migrationMethod: "shutdown" } } : vm;
}
