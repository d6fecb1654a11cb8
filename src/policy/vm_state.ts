/** What a VM's two records mean together. */

import type { Fence } from "../model/records/node.ts";
import { type Footprint, type StateWord, stateWord, type Vm, type VmStatus } from "../model/records/vm.ts";

/** The status, if the present owner wrote it. After a recovery it is the dead owner's until the new one writes. */
export function ownerStatus(vm: Vm, status: VmStatus | undefined): VmStatus | undefined {
  return status?.epoch === vm.epoch && status.node === vm.owner ? status : undefined;
}

/** False only if no QEMU of the VM exists, and none can appear before the status changes. */
export function mayBeRunning(status: VmStatus | undefined): boolean {
  return status !== undefined && status.phase !== "stopped" && status.phase !== "failed";
}

/**
 * For a VM whose status is damaged: it may be running, and may have begun a wanted migration. Its owner corrects that
 * from what libvirt shows. `last` is the status before the damage, if it is known.
 */
export function assumedStatus(vm: Vm, last: VmStatus | undefined): VmStatus {
  const target = vm.move && vm.move.method !== "shutdown" ? vm.move.target : null;
  return {
    moveFailure: null,
    ...last,
    node: vm.owner,
    epoch: vm.epoch,
    request: last?.request ?? 0,
    phase: target === null ? "running" : "migrating",
    target,
    reason: "its status was damaged",
    boot: last && mayBeRunning(last) ? last.boot : null,
  };
}

/** Whether the VM takes, or is about to take, memory and volumes. */
export function isActive(vm: Vm, status: VmStatus | undefined): boolean {
  return vm.wanted === "start" || mayBeRunning(status);
}

/** The node besides the owner that may have a copy, because a migration to it has begun and is not settled. */
export function migrationTarget(vm: Vm, status: VmStatus | undefined): string | undefined {
  return ownerStatus(vm, status)?.target ?? undefined;
}

/** A call to libvirt reaches only the node that owned the VM then, so one from an earlier epoch does not count. */
export function latePauseCount({ latePauses, epoch }: Vm): number {
  return latePauses?.epoch === epoch ? latePauses.count : 0;
}

/** What the VM uses now and, after an edit, what it will use at its next boot. */
export function footprintsOf(vm: Pick<Vm, "footprint">, status: VmStatus | undefined): Footprint[] {
  return status?.boot && mayBeRunning(status) ? [vm.footprint, status.boot.footprint] : [vm.footprint];
}

/** The volumes that the QEMU alone writes to. A TPM's have a client of their own. */
export function volumesOfQemu({ exclusiveVolumes, tpmVolumes }: Footprint): string[] {
  return exclusiveVolumes.filter((volume) => !tpmVolumes?.includes(volume));
}

/** A volume that both would write to, unless both mark it shareable. */
export function contestedVolume(a: Footprint, b: Footprint): string | undefined {
  return a.exclusiveVolumes.find((volume) => b.exclusiveVolumes.includes(volume) || b.sharedVolumes.includes(volume)) ??
    a.sharedVolumes.find((volume) => b.exclusiveVolumes.includes(volume));
}

/** Whether a copy on a fenced node can no longer write. The blocklist alone stops only writes to Ceph. */
export function fenceCovers({ powerCut }: Pick<Fence, "powerCut">, footprints: readonly Footprint[]): boolean {
  return powerCut || footprints.every((footprint) => !footprint.writesOutsideCeph);
}

/** Whether a fenced node has to destroy its copy: the VM may run elsewhere, or has lost its volumes. */
export function fenceEvicts(fence: Pick<Fence, "powerCut">, footprints: readonly Footprint[]): boolean {
  return fenceCovers(fence, footprints) || footprints.some((footprint) => footprint.volumes.length > 0);
}

/** Why a VM that should run does not. It stays while the owner tries again. */
export function failureOf(vm: Vm, status: VmStatus | undefined): string | undefined {
  const own = ownerStatus(vm, status);
  if (vm.wanted !== "start" || !own || own.request < vm.request) return undefined;
  return own.phase === "failed" || own.phase === "starting" ? own.reason ?? undefined : undefined;
}

export type VmState = StateWord | "restart" | "shutdown" | "fail" | "migrate" | "unmigrate";

/** The one word for a VM's state that users see. */
export function vmState(vm: Vm, status: VmStatus | undefined): VmState {
  if (vm.move) return vm.move.target === vm.lastNode && vm.move.lastNode === null ? "unmigrate" : "migrate";
  if (vm.wanted !== "start") return vm.graceful && mayBeRunning(status) ? "shutdown" : stateWord(vm);
  if (failureOf(vm, status) !== undefined) return "fail";
  return mayBeRunning(status) && (status?.boot?.request ?? 0) < vm.restartRequest ? "restart" : "start";
}
