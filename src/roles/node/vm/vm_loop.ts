/** One VM on this node: look, let the policy name one step, take it, and look again. */

import { needsAdoption } from "../../../cluster/firmware/adopt.ts";
import { FIRMWARE_LEVEL } from "../../../cluster/level.ts";
import { whyNodeIsDown } from "../../../cluster/node/find.ts";
import { Loop } from "../../../host/loop.ts";
import type { Vm } from "../../../model/records/vm.ts";
import { messageOf } from "../../../model/refusal.ts";
import { type FirmwareSituation, nextStep } from "../../../policy/firmware_step.ts";
import { fenceCovers, footprintsOf, mayBeRunning, migrationTarget, ownerStatus } from "../../../policy/vm_state.ts";
import type { PeerCopy, VmSituation } from "../../../policy/vm_step.ts";
import { NODES, VM_STATUS, VMS } from "../../../store/collections.ts";
import { clusterLevel } from "../../../store/level.ts";
import type { NodeContext } from "../world.ts";
import type { Consoles } from "./consoles.ts";
import { VmRecords } from "./vm_records.ts";
import { VmSteps } from "./vm_steps.ts";

export class VmLoop {
  readonly #context: NodeContext;
  readonly #uuid: string;
  readonly #steps: VmSteps;
  readonly #loop: Loop;
  #phase = { name: "", sinceMs: 0 };
  #hold = { id: "", sinceMs: 0 };
  #move = { request: -1, sinceMs: 0 };
  #resting = false;
  /** A migration to this node has begun, and may have left a copy that nobody has adopted or destroyed yet. */
  #mayHaveArrived = false;

  constructor(context: NodeContext, consoles: Consoles, uuid: string) {
    this.#context = context;
    this.#uuid = uuid;
    this.#steps = new VmSteps(context, consoles, () => this.wake());
    this.#loop = new Loop(context, `VM ${context.store.entry(VMS, uuid)?.value?.name ?? uuid}`, () => this.#pass());
  }

  /** It has nothing to do and no call to libvirt under way. */
  get isResting(): boolean {
    return this.#resting && this.#steps.pending === null;
  }

  get isBusyWithTpm(): boolean {
    return this.#steps.isTakingTpmStep;
  }

  wake(): void {
    this.#resting = false;
    this.#loop.wake();
  }

  stop(): Promise<void> {
    return this.#loop.stop();
  }

  async #pass(): Promise<number | undefined> {
    const { store, membership, hypervisor, tpmMounts, node } = this.#context;
    this.#resting = false;
    if (!store.isCurrent || !membership.hasJoined()) return;
    const entry = store.entry(VMS, this.#uuid);
    if (!entry) return void await this.#afterRemoval();
    const vm = entry.value;
    // With no record to go by, its copy is left as it is.
    this.#resting = !vm;
    if (!vm) return;
    const records = new VmRecords(this.#context, vm, store.get(VM_STATUS, vm.uuid));
    const isTarget = migrationTarget(vm, records.status) === node;
    this.#mayHaveArrived ||= isTarget;
    // Taken before the look: a call that returns during it may have changed what the look saw.
    const seen = {
      ...this.#steps.earlierResults(vm),
      fence: store.get(NODES, node)?.fence ?? null,
      targetProblem: vm.move ? whyNodeIsDown(store, vm.move.target) : null,
      targetIsFenced: this.#targetIsFenced(records),
      mayPin: clusterLevel(store) >= FIRMWARE_LEVEL,
      mounted: tpmMounts.volumes.get(vm.uuid),
      isSpareAbandoned: this.#isSpareAbandoned(vm),
      needsAdoption: needsAdoption(store, vm),
    };
    const copy = await hypervisor.find(vm.uuid).catch((error) => this.#recordLibvirtFailure(records, error));
    if (!isTarget && (!copy || vm.owner === node)) this.#mayHaveArrived = false;
    const peer = seen.targetIsFenced ? "fenced" : seen.pending || copy?.busy ? null : await this.#lookAtPeer(records);
    const situation: FirmwareSituation = {
      node,
      vm,
      status: records.status,
      copy,
      peer,
      ...seen,
      ...this.#timers(records),
    };
    const step = nextStep(situation);
    this.#resting = step.do === "rest";
    return await this.#steps.take(step, records, situation);
  }

  /** A domain with no record is left alone, unless it is what a failed migration of the removed VM left here. */
  async #afterRemoval(): Promise<void> {
    const { hypervisor, tpmMounts } = this.#context;
    if (this.#mayHaveArrived) await hypervisor.destroy(this.#uuid);
    this.#mayHaveArrived = false;
    if (tpmMounts.volumes.has(this.#uuid) && !await hypervisor.find(this.#uuid)) await tpmMounts.unmount(this.#uuid);
    this.#resting = true;
  }

  #timers(
    { vm, status }: VmRecords,
  ): Pick<VmSituation, "phaseAgeMs" | "holdAgeMs" | "moveAgeMs" | "shutdownTimeoutMs"> {
    const { clock, config } = this.#context;
    const nowMs = clock.monotonicMs();
    const name = `${ownerStatus(vm, status)?.phase} ${vm.epoch} ${this.#steps.pending}`;
    if (this.#phase.name !== name) this.#phase = { name, sinceMs: nowMs };
    if (this.#hold.id !== (vm.hold?.task ?? "")) this.#hold = { id: vm.hold?.task ?? "", sinceMs: nowMs };
    if (this.#move.request !== (vm.move?.request ?? -1)) {
      this.#move = { request: vm.move?.request ?? -1, sinceMs: nowMs };
    }
    return {
      moveAgeMs: nowMs - this.#move.sinceMs,
      phaseAgeMs: nowMs - this.#phase.sinceMs,
      holdAgeMs: nowMs - this.#hold.sinceMs,
      shutdownTimeoutMs: config.timer.vm_shutdown_timeout * 1000,
    };
  }

  #isSpareAbandoned({ tpmSpare }: Vm): boolean {
    if (!tpmSpare) return false;
    const entry = this.#context.store.entry(NODES, tpmSpare.node);
    return !entry || entry.value?.fence?.phase === "fenced";
  }

  #targetIsFenced({ vm, status }: VmRecords): boolean {
    const target = migrationTarget(vm, status);
    const fence = target === undefined ? null : this.#context.store.get(NODES, target)?.fence;
    return fence?.phase === "fenced" && fenceCovers(fence, footprintsOf(vm, status));
  }

  async #lookAtPeer({ vm, status }: VmRecords): Promise<PeerCopy> {
    const { hypervisor, node } = this.#context;
    const target = migrationTarget(vm, status);
    if (target === undefined || (vm.owner !== node && target !== node)) return null;
    return await hypervisor.peer(target === node ? vm.owner : target).find(vm.uuid).catch((error) => ({
      unreachable: messageOf(error),
    }));
  }

  /** Without libvirt no step is safe. Whoever waits for one is told why. */
  async #recordLibvirtFailure(records: VmRecords, error: unknown): Promise<never> {
    const { vm, status } = records;
    const own = vm.owner === this.#context.node ? ownerStatus(vm, status) : undefined;
    const reason = `libvirt on ${vm.owner} does not answer: ${messageOf(error)}`;
    if (own && !mayBeRunning(own)) {
      const isNews = own.request < vm.request || own.reason === null;
      if (vm.wanted === "start" && isNews) await records.record({ phase: "failed", reason }, reason);
    } else if (own?.reason === null) await records.record({ ...own, reason }, reason);
    throw error;
  }
}
