/**
 * What a node has to do about a VM's TPM and UEFI variables, before or in place of the VM's own next step.
 *
 * A TPM has two volumes, and the one with the higher stamp holds it. A node touches one only while the records admit
 * that: as the owner of a VM that may be running, or as the node of `tpmSpare`. So none is ever mounted twice.
 *
 *     the owner names the target as the spare's node ─▶ the target empties and mounts it ─▶ the migration
 *       arrived:  the spare gets the higher stamp, the guest resumes, and the source becomes the spare's node
 *       failed:   the target stays the spare's node
 *     the spare's node unmounts it, wipes it unless it holds the TPM, and lets go
 */

import { migrationTarget } from "./vm_state.ts";
import { nextVmStep, type VmSituation, type VmStep } from "./vm_step.ts";

export interface FirmwareSituation extends VmSituation {
  /** The TPM volume that is mounted here. */
  mounted: string | undefined;
  /** The spare's node is fenced, or has left the cluster. */
  isSpareAbandoned: boolean;
  /** Its firmware's state is not in Ceph, and the cluster is able to put it there. */
  needsAdoption: boolean;
}

export type FirmwareStep = { do: "unmount-tpm" | "prepare-spare" | "release-spare" | "forget-spare" | "adopt-state" };

function tpmStep(situation: FirmwareSituation): FirmwareStep | undefined {
  const { node, fence, vm, status, copy, pending, mounted, isSpareAbandoned } = situation;
  const [isOwner, target, spare] = [vm.owner === node, migrationTarget(vm, status), vm.tpmSpare];
  if (pending) return undefined;
  if (fence) return mounted !== undefined && !copy ? { do: "unmount-tpm" } : undefined;
  // Until the migration is settled, either volume may come to hold the TPM.
  if (target !== undefined && (isOwner || target === node)) return undefined;
  if (isOwner && isSpareAbandoned) return { do: "forget-spare" };
  const held = spare?.node === node ? spare : undefined;
  if (copy) {
    // It has arrived on the spare, and its source was fenced before it could hand it over.
    return isOwner && held && copy.state === "running" && mounted === held.volume ? { do: "forget-spare" } : undefined;
  }
  const arrival = !isOwner && vm.move?.target === node && vm.move.method !== "shutdown" ? held?.arrival : undefined;
  if (arrival && arrival.request === vm.move?.request) {
    return arrival.isReady || arrival.problem ? undefined : { do: "prepare-spare" };
  }
  if (mounted !== undefined) return { do: "unmount-tpm" };
  return held && { do: "release-spare" };
}

export function nextStep(situation: FirmwareSituation): FirmwareStep | VmStep {
  const { node, fence, vm, copy, pending, needsAdoption } = situation;
  const step = tpmStep(situation) ?? nextVmStep(situation);
  const isIdle = vm.owner === node && !fence && !copy && !pending && (step.do === "start" || step.do === "rest");
  return needsAdoption && isIdle && !vm.unfinished && !vm.isMirror ? { do: "adopt-state" } : step;
}
