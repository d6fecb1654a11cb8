/** What two VMs may not share. These checks hold only inside `Store.allocate`. */

import type { Vm } from "../../model/records/vm.ts";
import { contestedVolume, footprintsOf, isActive } from "../../policy/vm_state.ts";
import { VM_STATUS, VMS, VOLUME_HOLDS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import { cannot } from "./find.ts";

type Candidate = Pick<Vm, "uuid" | "name" | "footprint">;

function othersThan(reader: Reader, { uuid }: Candidate): Vm[] {
  return reader.list(VMS).filter((other) => other.uuid !== uuid);
}

export function checkNameAndMacs(reader: Reader, vm: Candidate, action: string): void {
  const { macs } = vm.footprint;
  const repeated = macs.find((mac, index) => macs.indexOf(mac) !== index);
  if (repeated) throw cannot(action, vm, `two of its interfaces have the MAC address ${repeated}. Change one`);
  const others = othersThan(reader, vm);
  if (others.some((other) => other.name === vm.name)) {
    throw cannot(action, vm, "a VM of that name already exists. Choose another name");
  }
  for (const other of others) {
    const theirs = footprintsOf(other, reader.get(VM_STATUS, other.uuid)).flatMap((footprint) => footprint.macs);
    const shared = macs.find((mac) => theirs.includes(mac));
    if (shared) {
      throw cannot(
        action,
        vm,
        `VM "${other.name}" has the MAC address ${shared}. Change it, or leave it out to get a new one`,
      );
    }
  }
}

/** Ceph lets two QEMUs write to one volume, so this is what keeps two VMs from it. */
export function checkSoleWriter(reader: Reader, vm: Candidate, action: string): void {
  for (const volume of vm.footprint.volumes) {
    const hold = reader.get(VOLUME_HOLDS, volume);
    if (!hold?.barsVms) continue;
    throw cannot(action, vm, `its volume ${volume} is being ${hold.purpose}. Wait until that has ended`);
  }
  for (const other of othersThan(reader, vm)) {
    const status = reader.get(VM_STATUS, other.uuid);
    if (!isActive(other, status)) continue;
    const [shared] = footprintsOf(other, status).flatMap((theirs) => contestedVolume(vm.footprint, theirs) ?? []);
    if (shared) {
      throw cannot(
        action,
        vm,
        `VM "${other.name}" writes to its volume ${shared}. Stop that VM, or mark the disk <shareable/> in both`,
      );
    }
  }
}

/** The VMs that have a volume, given as `pool/name`, in their XML or in their running copy. */
export function usersOfVolume(reader: Reader, volume: string): Vm[] {
  return reader.list(VMS).filter((vm) =>
    footprintsOf(vm, reader.get(VM_STATUS, vm.uuid)).some((footprint) => footprint.volumes.includes(volume))
  );
}
