/** What the VMs that have a volume allow to be done to it. These checks go with the claim on the volume. */

import type { Claim } from "../../model/records/claim.ts";
import type { Vm } from "../../model/records/vm.ts";
import { Refusal, type RefusalOptions } from "../../model/refusal.ts";
import { isActive } from "../../policy/vm_state.ts";
import { VM_STATUS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import { volumeClaims } from "../claim/resources.ts";
import { vmSnapshotsOfVolume } from "../snapshot/records.ts";
import { usersOfVolume } from "../vm/conflicts.ts";
import { pathOfVolume, type VolumeName } from "./find.ts";

/** `action` completes "Cannot …". */
export function refused(action: string, reason: string, options?: RefusalOptions): Refusal {
  return new Refusal("invalid", `Cannot ${action}: ${reason}.`, options);
}

export const onVolume = (verb: string, volume: VolumeName): string => `${verb} volume "${pathOfVolume(volume)}"`;

export function checkNoVmHas(reader: Reader, volume: string, action: string): void {
  const [vm] = usersOfVolume(reader, volume);
  if (!vm) return;
  if (vm.footprint.stateVolumes?.includes(volume)) {
    throw refused(action, `it holds the state of the firmware of VM "${vm.name}", and goes with that VM`);
  }
  throw refused(action, `it is a disk of VM "${vm.name}". Take it out of that VM, or remove the VM`);
}

export function checkNoVmRunsOn(reader: Reader, volume: string, action: string): void {
  const vm = usersOfVolume(reader, volume).find((vm) => isActive(vm, reader.get(VM_STATUS, vm.uuid)));
  if (vm) throw refused(action, `VM "${vm.name}" is running on it. Stop that VM first`);
}

/** Between two requests of a mirror's sender, or after a failed rollback, a volume is unclaimed and yet half written. */
export function checkIsWhole(reader: Reader, volume: string, action: string): void {
  const arriving = vmSnapshotsOfVolume(reader, volume).find(({ state }) => state === "receiving");
  if (arriving) {
    throw refused(
      action,
      `only a part of the snapshot "${arriving.name}" of VM "${arriving.vmName}" has arrived in it`,
    );
  }
  const isWriter = ({ footprint }: Vm): boolean => footprint.exclusiveVolumes.includes(volume);
  const vm = usersOfVolume(reader, volume).find((vm) => vm.unfinished === "restore" && isWriter(vm));
  if (vm) {
    throw refused(action, `VM "${vm.name}" is in the state restore, so it may be half written. Roll that VM back`);
  }
}

/** The claims for writing over a volume, which stopped VMs may have. */
export function claimsToRewrite(reader: Reader, volume: string, action: string): Claim[] {
  checkNoVmRunsOn(reader, volume, action);
  checkIsWhole(reader, volume, action);
  return volumeClaims(volume, "exclusive");
}
