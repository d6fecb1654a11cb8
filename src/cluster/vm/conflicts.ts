/** What two VMs may not share. These checks hold only inside `Store.allocate`. */

import { shared } from "../../model/records/claim.ts";
import type { Vm } from "../../model/records/vm.ts";
import { contestedVolume, footprintsOf, isActive } from "../../policy/vm_state.ts";
import { VM_STATUS, VMS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import { checkUnclaimed } from "../claim/claims.ts";
import { vmClaims } from "../claim/resources.ts";
import { FIRMWARE_LEVEL, whyBelowLevel } from "../level.ts";
import { cannot } from "./find.ts";

type Candidate = Pick<Vm, "uuid" | "name" | "footprint">;

function othersThan(reader: Reader, { uuid }: Candidate): Vm[] {
  return reader.list(VMS).filter((other) => other.uuid !== uuid);
}

/** Keeps a VM as it is while a task has it to itself. */
export function checkVmUnclaimed(reader: Reader, vm: Candidate, action: string): void {
  checkUnclaimed(reader, [shared("vm", vm.uuid)], `${action} VM "${vm.name}"`);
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
    const taken = macs.find((mac) => theirs.includes(mac));
    if (taken) {
      throw cannot(
        action,
        vm,
        `VM "${other.name}" has the MAC address ${taken}. Change it, or leave it out to get a new one`,
      );
    }
  }
}

/** XML that is copied from another VM names that one's UEFI variables and TPM. */
export function checkStateIsOwn(reader: Reader, vm: Candidate, action: string): void {
  const { stateVolumes } = vm.footprint;
  if (!stateVolumes) return;
  const tooEarly = whyBelowLevel(reader, FIRMWARE_LEVEL);
  if (tooEarly) throw cannot(action, vm, `${tooEarly} first`, { code: "upgrade-unfinished" });
  for (const other of othersThan(reader, vm)) {
    const volume = stateVolumes.find((one) => other.footprint.volumes.includes(one));
    if (volume === undefined) continue;
    throw cannot(action, vm, `its firmware would use ${volume} of VM "${other.name}". Take that out of the XML`);
  }
}

/** For work that writes over a VM's TPM. The node of the spare may still wipe that. */
export function checkTpmIsUnmounted(vm: Vm, action: string): void {
  if (!vm.tpmSpare) return;
  const { node, volume } = vm.tpmSpare;
  throw cannot(action, vm, `${node} has not let go of ${volume} yet. Try again, and see that pvcnoded runs there`, {
    code: "busy",
  });
}

/** Ceph lets two QEMUs write to one volume, so this is what keeps a VM from another writer. `task` may have claims. */
export function checkSoleWriter(reader: Reader, vm: Candidate, action: string, task?: string): void {
  checkUnclaimed(reader, vmClaims(reader, vm, "shared"), `${action} VM "${vm.name}"`, task);
  for (const other of othersThan(reader, vm)) {
    const status = reader.get(VM_STATUS, other.uuid);
    if (!isActive(other, status)) continue;
    const [contested] = footprintsOf(other, status).flatMap((theirs) => contestedVolume(vm.footprint, theirs) ?? []);
    if (contested) {
      throw cannot(
        action,
        vm,
        `VM "${other.name}" writes to its volume ${contested}. Stop that VM, or mark the disk <shareable/> in both`,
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
