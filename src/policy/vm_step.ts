/**
 * The next step for one VM on one node.
 *
 *     stopped ─▶ starting ─▶ running ─▶ stopping ─▶ stopped
 *        ▲          │         │   ▲
 *        │          ▼         ▼   │ the migration failed
 *        └─────── failed    migrating ─▶ running on the target, in the next epoch
 *
 * A migrating VM arrives paused, and is let run only once its source has no copy. So the two never both run.
 *
 * The owner records a phase before it does what the phase allows, so the record always admits every QEMU that can
 * exist. A step never assumes how the one before it ended: it is chosen from what libvirt shows now.
 */

import type { Fence } from "../model/records/node.ts";
import type { Vm, VmStatus } from "../model/records/vm.ts";
import { latePauseCount, migrationTarget, ownerStatus } from "./vm_state.ts";

/** A QEMU as libvirt shows it. `busy` means that it is starting, or migrating in or out. */
export interface Copy {
  state: "running" | "paused" | "crashed";
  busy: boolean;
}

/** What is known of the copy at the other end of a migration. */
export type PeerCopy = Copy | null | "fenced" | { unreachable: string };

export interface VmSituation {
  node: string;
  fence: Fence | null;
  vm: Vm;
  status: VmStatus | undefined;
  copy: Copy | null;
  /** Looked up only while a migration is unsettled. */
  peer: PeerCopy;
  /** Why the target of the wanted move cannot take the VM now. */
  targetProblem: string | null;
  /** A call to libvirt that this process has made and that has not returned. */
  pending: "start" | "migrate" | null;
  /** How the last such call failed, until a step has recorded it. */
  error: { message: string; unmigratable: boolean } | null;
  /** How long the owner has been in the present phase, as far as this process knows. */
  phaseAgeMs: number;
  /** How long a task has held the VM, as far as this process knows. */
  holdAgeMs: number;
  /** How long the wanted move has been waiting, as far as this process knows. */
  moveAgeMs: number;
  /** The XML may be given what libvirt has chosen for the running copy. */
  mayPin: boolean;
  /** How much longer to delay the next start. */
  backOffMs: number;
  shutdownTimeoutMs: number;
}

export type VmStep =
  | { do: "rest" }
  | { do: "wait"; forMs: number; reason?: string }
  | { do: "record"; phase: "stopped" | "running" | "stopping" }
  | { do: "record-failure"; reason: string }
  | { do: "record-exit" }
  | { do: "start" }
  | { do: "press-power-button" }
  | { do: "destroy"; reason: string }
  | { do: "resume" }
  | { do: "revoke-hold" | "end-hold" | "undo-late-pause" }
  | { do: "migrate"; target: string }
  | { do: "abort-migration" }
  | { do: "destroy-peer" | "resume-peer"; target: string }
  | { do: "hand-over"; target: string; running: boolean }
  | { do: "give-up-move"; reason: string }
  | { do: "move-by-shutdown"; reason: string };

const POLL_MS = 250;
/** libvirt removes the half-arrived copy of a broken migration by itself. This is how long it gets to do so. */
const ARRIVAL_PATIENCE_MS = 15_000;

export function nextVmStep(situation: VmSituation): VmStep {
  const { node, fence, vm, status, copy, pending } = situation;
  if (copy && fence?.evicted.includes(vm.uuid)) return { do: "destroy", reason: "this node has been fenced" };
  if (vm.owner !== node) {
    if (!copy) return { do: "rest" };
    if (migrationTarget(vm, status) !== node) return { do: "destroy", reason: `${vm.owner} owns it` };
    if (copy.state !== "paused" || fence) return { do: "rest" };
    return stepAsTarget(copy, situation.peer);
  }
  if (fence) return { do: "rest" };
  if (pending === "start") {
    return copy && vm.wanted !== "start" ? { do: "destroy", reason: "it was stopped while starting" } : { do: "rest" };
  }
  const own = ownerStatus(vm, status);
  if (own?.target) return settleMigration(situation, own.target);
  // A hold puts off everything but pulling the plug. It is revoked before it is ended, so its task cannot miss that.
  if (vm.hold && !(copy && vm.wanted !== "start" && !vm.graceful)) {
    const leftMs = Math.ceil(vm.hold.forMs - situation.holdAgeMs);
    return vm.hold.overdue ? { do: "end-hold" } : leftMs > 0 ? { do: "wait", forMs: leftMs } : { do: "revoke-hold" };
  }
  // This comes first, since giving a move up would record the copy as running.
  if (copy?.state === "paused" && !own && status) {
    return { do: "destroy", reason: "its migration from a fenced node did not finish" };
  }
  if (vm.move && situation.targetProblem) {
    return { do: "give-up-move", reason: `${vm.move.target} ${situation.targetProblem}` };
  }
  return copy ? stepWithCopy(situation, own, copy) : stepWithoutCopy(situation, own);
}

/** The owner settles a migration. The target does its part too, for when the owner's daemon is not there. */
function stepAsTarget(copy: Copy, source: PeerCopy): VmStep {
  if (!copy.busy && source === null) return { do: "resume" };
  const seen = reachableCopy(source);
  if (!copy.busy && seen?.state === "running" && !seen.busy) {
    return { do: "destroy", reason: "it has run on at its source" };
  }
  return { do: "wait", forMs: POLL_MS };
}

function reachableCopy(peer: PeerCopy): Copy | null {
  return peer === "fenced" || !peer || "unreachable" in peer ? null : peer;
}

function stepWithCopy(situation: VmSituation, own: VmStatus | undefined, copy: Copy): VmStep {
  const { vm, status, phaseAgeMs, shutdownTimeoutMs } = situation;
  if (copy.state === "crashed") return { do: "destroy", reason: "the guest has crashed" };
  if (copy.state === "paused" && !copy.busy && own?.phase === "running" && !vm.hold && latePauseCount(vm) > 0) {
    return { do: "undo-late-pause" };
  }
  const recorded = (phase: VmStatus["phase"]): boolean =>
    own?.phase === phase && own.request === vm.request && own.reason === null;
  const mustReboot = status?.boot != null && status.boot.request < vm.restartRequest;
  if (vm.wanted !== "start" || mustReboot || vm.move?.method === "shutdown") {
    if (!recorded("stopping")) return { do: "record", phase: "stopping" };
    if (vm.wanted !== "start" && !vm.graceful) return { do: "destroy", reason: "it was told to stop" };
    if (copy.state !== "running") return { do: "destroy", reason: "a paused guest cannot shut down" };
    if (phaseAgeMs < shutdownTimeoutMs) return { do: "press-power-button" };
    return { do: "destroy", reason: `the guest did not shut down within ${shutdownTimeoutMs / 1000} s` };
  }
  if (own?.phase === "starting" && copy.state === "paused") {
    // With no job on it, libvirtd was restarted during the start and will never let it run.
    return copy.busy ? { do: "wait", forMs: POLL_MS } : { do: "destroy", reason: "its start was interrupted" };
  }
  if (situation.mayPin && !own?.boot?.isPinned) return { do: "record", phase: "running" };
  if (vm.move && own?.phase === "running") return { do: "migrate", target: vm.move.target };
  return recorded("running") ? { do: "rest" } : { do: "record", phase: "running" };
}

function stepWithoutCopy({ vm, error, backOffMs }: VmSituation, own: VmStatus | undefined): VmStep {
  if (vm.move) return { do: "hand-over", target: vm.move.target, running: false };
  if (vm.wanted !== "start") {
    return own?.phase === "stopped" && own.request === vm.request ? { do: "rest" } : { do: "record", phase: "stopped" };
  }
  if (own?.phase === "running") return { do: "record-exit" };
  if (own?.phase === "starting" && error) return { do: "record-failure", reason: error.message };
  return backOffMs > 0 ? { do: "wait", forMs: backOffMs } : { do: "start" };
}

/** Decides where the VM is after a migration has begun, from what libvirt shows on both ends. */
function settleMigration(situation: VmSituation, target: string): VmStep {
  const { vm, copy, peer, pending, error, phaseAgeMs } = situation;
  if (pending === "migrate" || copy?.busy) {
    const unwanted = peer === "fenced" || (vm.wanted !== "start" && !vm.graceful);
    return unwanted ? { do: "abort-migration" } : { do: "wait", forMs: pending ? 1000 : POLL_MS };
  }
  const reachable = reachableCopy(peer);
  if (reachable?.state === "running") {
    return copy ? { do: "destroy", reason: `it runs on ${target} now` } : { do: "hand-over", target, running: true };
  }
  // While there is a copy here, the one on the target has never run. Once the record disowns it, it never will.
  if (!copy && reachable) {
    if (reachable.busy && phaseAgeMs < ARRIVAL_PATIENCE_MS) return { do: "wait", forMs: POLL_MS };
    return { do: !reachable.busy && reachable.state === "paused" ? "resume-peer" : "destroy-peer", target };
  }
  if (!copy && peer && peer !== "fenced" && "unreachable" in peer) {
    return { do: "wait", forMs: 500, reason: `cannot tell whether it arrived on ${target}: ${peer.unreachable}` };
  }
  if (reachable) return { do: "destroy-peer", target };
  if (copy?.state === "paused") return { do: "resume" };
  const reason = peer === "fenced" ? `${target} was fenced` : error?.message ?? "the migration was interrupted";
  const fallBack = error?.unmigratable && vm.move?.method === "live-or-shutdown";
  return { do: fallBack ? "move-by-shutdown" : "give-up-move", reason };
}

/** How long to wait before a start, after this many failures in a row. The first is made good at once. */
export function backOffAfter(failures: number): number {
  return failures <= 1 ? 0 : Math.min(60_000, 1000 * 2 ** (failures - 1));
}
