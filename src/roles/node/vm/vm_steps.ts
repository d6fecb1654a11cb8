/** Takes the steps that the policy names for one VM. */

import { statusesWithoutVm } from "../../../cluster/inventory.ts";
import { bridgeObstacle } from "../../../cluster/network/readiness.ts";
import { isClientOfLiveTask } from "../../../cluster/task/runner.ts";
import { isFlushingLocks } from "../../../cluster/vm/flush_locks.ts";
import { letGuestRun, libvirtOf } from "../../../cluster/vm/hold.ts";
import { type DomainControl, HypervisorError } from "../../../host/hypervisor/hypervisor.ts";
import { bootXml } from "../../../model/domain/edits.ts";
import { footprintOf, readDomain } from "../../../model/domain/read.ts";
import { type Footprint, stateWord, type Vm, type VmStatus } from "../../../model/records/vm.ts";
import { messageOf, Refusal } from "../../../model/refusal.ts";
import { contestedVolume, mayBeRunning, migrationTarget, ownerStatus } from "../../../policy/vm_state.ts";
import { backOffAfter, type Copy, type VmSituation, type VmStep } from "../../../policy/vm_step.ts";
import type { NodeContext } from "../world.ts";
import { Arrival } from "./arrival.ts";
import { BackOff } from "./back_off.ts";
import type { Consoles } from "./consoles.ts";
import type { VmRecords } from "./vm_records.ts";

/** A guest that is still booting misses the power button. */
const POWER_BUTTON_REPEAT_MS = 2000;
const FLUSH_LOCKS_POLL_MS = 1000;
const ARRIVAL_POLL_MS = 250;
const BRIDGE_POLL_MS = 50;
const THAW_PATIENCE_MS = 120_000;
const AT_ONCE = 0;

export class VmSteps {
  readonly #context: NodeContext;
  readonly #consoles: Consoles;
  readonly #onReturn: () => void;
  readonly #arrival: Arrival;
  readonly #backOff: BackOff;
  #pending: VmSituation["pending"] = null;
  #error: VmSituation["error"] = null;

  /** `onReturn` is called when a start or a migration has returned. */
  constructor(context: NodeContext, consoles: Consoles, onReturn: () => void) {
    this.#context = context;
    this.#consoles = consoles;
    this.#onReturn = onReturn;
    this.#arrival = new Arrival(context);
    this.#backOff = new BackOff(context.clock);
  }

  get pending(): VmSituation["pending"] {
    return this.#pending;
  }

  /** What earlier steps have left for the choice of the next. */
  earlierResults(vm: Vm): Pick<VmSituation, "pending" | "error" | "backOffMs"> {
    return { pending: this.#pending, error: this.#error, backOffMs: this.#backOff.leftMs(vm.request) };
  }

  /** Resolves to the time after which to look again, if any. */
  async take(step: VmStep, records: VmRecords, situation: VmSituation): Promise<number | undefined> {
    const { hypervisor, log } = this.#context;
    const { vm, status } = records;
    switch (step.do) {
      case "rest":
        return;
      case "wait":
        if (step.reason && status?.reason === null) {
          await records.record({ ...status, reason: step.reason }, step.reason);
        }
        return step.forMs;
      case "record":
        await this.#recordPhase(records, step.phase);
        break;
      case "record-failure":
        await this.#recordFailure(records, step.reason);
        break;
      case "record-crash":
        await this.#recordCrash(records, situation.phaseAgeMs);
        break;
      case "start":
        return await this.#start(records);
      case "press-power-button":
        if (await this.#confirmed(records)) {
          await hypervisor.shutdown(vm.uuid).catch((error) => log.debug(messageOf(error)));
        }
        return Math.max(
          1,
          Math.min(POWER_BUTTON_REPEAT_MS, Math.ceil(situation.shutdownTimeoutMs - situation.phaseAgeMs)),
        );
      case "destroy":
        if (!await this.#confirmed(records)) break;
        log.info(`VM ${vm.name}: destroying the copy here: ${step.reason}`);
        await hypervisor.destroy(vm.uuid);
        break;
      case "resume":
        if (migrationTarget(vm, status) === situation.node) return await this.#resumeArrival(records, hypervisor);
        if (await this.#confirmed(records)) await hypervisor.resume(vm.uuid);
        break;
      case "revoke-hold":
        await records.setHold(vm.hold && { ...vm.hold, overdue: true });
        break;
      case "end-hold":
        await this.#endHold(records, situation);
        break;
      case "undo-late-pause":
        if (!await this.#confirmed(records)) break;
        log.info(`VM ${vm.name}: resuming it: a task has paused it after the end of its hold`);
        await hypervisor.resume(vm.uuid);
        await records.setHold(null, -1);
        break;
      case "migrate":
        return await this.#migrate(records, step.target) ?? AT_ONCE;
      case "abort-migration":
        await hypervisor.abortMigration(vm.uuid);
        return 500;
      case "destroy-peer":
        if (await this.#confirmed(records)) await hypervisor.peer(step.target).destroy(vm.uuid);
        break;
      case "resume-peer":
        return await this.#resumeArrival(records, hypervisor.peer(step.target));
      case "hand-over":
        await this.#consoles.copy(vm.uuid);
        await records.handOver(step.target, step.running);
        break;
      case "give-up-move":
        await this.#giveUpMove(records, step.reason, situation.copy);
        break;
      case "move-by-shutdown": {
        const move = vm.move && { ...vm.move, method: "shutdown" as const };
        await records.record({ phase: "running" }, `it cannot move live: ${step.reason}`, { move });
        break;
      }
    }
    return AT_ONCE;
  }

  /** A step that acts on a QEMU first proves that the records it was chosen from are current. */
  async #confirmed(records: VmRecords): Promise<boolean> {
    const { clock, store } = this.#context;
    const beganMs = clock.monotonicMs();
    return await records.commit() && store.isFresh(beganMs);
  }

  async #resumeArrival(records: VmRecords, libvirt: DomainControl): Promise<number> {
    const { vm, status } = records;
    if (!status?.target) return AT_ONCE;
    const verdict = await this.#arrival.judge(status, status.target);
    if (verdict === "too early to tell") return ARRIVAL_POLL_MS;
    if (!await this.#confirmed(records)) return AT_ONCE;
    if (verdict === "whole") await libvirt.resume(vm.uuid);
    else {
      this.#context.log.warn(`VM ${vm.name}: destroying the copy on ${status.target}: its source may have run on`);
      await libvirt.destroy(vm.uuid);
    }
    return AT_ONCE;
  }

  async #endHold(records: VmRecords, { vm, copy, holdAgeMs }: VmSituation): Promise<void> {
    const { log } = this.#context;
    if (!await this.#confirmed(records)) return;
    await letGuestRun(libvirtOf(this.#context, vm), vm.uuid, copy && vm.hold?.guest || "untouched").catch((error) => {
      // An agent that never answers must not tie the VM to this node for good.
      if (holdAgeMs < THAW_PATIENCE_MS) throw error;
      log.error(`VM ${vm.name}: its guest may still be ${vm.hold?.guest}: ${messageOf(error)}`);
    });
    const mayBePausedLate = vm.hold?.guest === "paused" && copy?.state !== "paused";
    if (await records.setHold(null, mayBePausedLate ? 1 : 0)) {
      log.info(`VM ${vm.name}: ended the hold of task ${vm.hold?.task}`);
    }
  }

  async #recordPhase(records: VmRecords, phase: "stopped" | "running" | "stopping"): Promise<void> {
    const { vm, status } = records;
    if (phase === "stopped") {
      await records.record({ phase }, `its wanted state is ${stateWord(vm)}`);
      return await this.#consoles.copy(vm.uuid);
    }
    // A copy that this cluster did not start is taken as it is.
    const boot = !mayBeRunning(status)
      ? { request: vm.request, footprint: vm.footprint }
      : status?.boot ?? { request: vm.request, footprint: await this.#liveFootprint(vm) };
    await records.record(
      { phase, boot },
      phase === "running" ? "libvirt shows it running" : "it has to go off",
    );
  }

  /** For a copy whose status was lost. The VM's XML may have been edited since it booted. */
  async #liveFootprint({ uuid, footprint }: Vm): Promise<Footprint> {
    const xml = await this.#context.hypervisor.liveXml(uuid);
    return xml === null ? footprint : footprintOf(readDomain(xml));
  }

  /** Why a VM may not start beside one whose record cannot be read, and which other checks therefore miss. */
  #unreadableWriter({ footprint }: Vm): string | undefined {
    for (const { node, boot } of statusesWithoutVm(this.#context.store)) {
      const volume = boot && contestedVolume(footprint, boot.footprint);
      if (volume) return `a VM on ${node} whose record cannot be read may write to its volume ${volume}`;
    }
  }

  async #recordFailure(records: VmRecords, reason: string): Promise<void> {
    // A request that came during the failed start gets a try of its own.
    const request = records.status?.boot?.request ?? records.vm.request;
    if (!await records.record({ phase: "failed", reason, request }, reason)) return;
    this.#error = null;
    if (request === records.vm.request) this.#backOff.failedToStart();
  }

  async #recordCrash(records: VmRecords, ranForMs: number): Promise<void> {
    const count = this.#backOff.countWithCrash(ranForMs);
    const reason = `it has stopped by itself ${count} times in a row`;
    const changes: Partial<VmStatus> = backOffAfter(count) > 0 ? { phase: "failed", reason } : { phase: "stopped" };
    const lastExit = {
      atMs: this.#context.clock.wallMs(),
      reason: "nobody asked: the guest powered off, its QEMU died, or its node restarted",
    };
    if (await records.record({ ...changes, lastExit }, "its QEMU has gone")) this.#backOff.failed(count);
  }

  async #start(records: VmRecords): Promise<number> {
    const { clock, store, config, hypervisor } = this.#context;
    const { vm, status } = records;
    const bridges = bridgeObstacle(store, vm.owner, vm.footprint);
    if (bridges === "pending") return BRIDGE_POLL_MS;
    const own = ownerStatus(vm, status);
    const reason = own?.request === vm.request && own.phase === "failed" ? own.reason : null;
    const boot = { request: vm.request, footprint: vm.footprint };
    const beganMs = clock.monotonicMs();
    if (!await records.record({ phase: "starting", boot, reason }, "it should run")) return AT_ONCE;
    const obstacle = bridges?.message ?? this.#unreadableWriter(vm);
    if (obstacle) {
      this.#error = { message: obstacle, unmigratable: false };
      return AT_ONCE;
    }
    // A flush-locks task that begins later sees the VM starting, and gives up.
    if (isFlushingLocks(store, vm)) return FLUSH_LOCKS_POLL_MS;
    if (!store.isFresh(beganMs) || !await this.#breakLocks(records.afterRecording())) return AT_ONCE;
    this.#call("start", async () => await hypervisor.start(bootXml(vm.xml, config.path.console_log_directory)));
    return AT_ONCE;
  }

  /**
   * While the status says `starting`, no other copy and no other VM may write to these volumes, so a lock is a dead
   * QEMU's, unless a task of ours has it. No record can tell that there is none: a host may lose power, or Ceph, as its QEMU closes the volume.
   * Resolves to whether the start may go ahead.
   */
  async #breakLocks(records: VmRecords): Promise<boolean> {
    const { ceph, log, store } = this.#context;
    const { name, footprint: { exclusiveVolumes } } = records.vm;
    if (exclusiveVolumes.length === 0) return true;
    const results = await Promise.allSettled(exclusiveVolumes.map(async (volume) => {
      if (await ceph.fencing.breakLocks(volume, (client) => isClientOfLiveTask(store, client)) > 0) {
        log.info(`VM ${name}: broke a stale lock on ${volume}`);
      }
    }));
    for (const { reason: error } of results.filter((result) => result.status === "rejected")) {
      // If Ceph came back between this and the start, the guest would boot on a volume that it cannot write to.
      if (error instanceof Refusal && error.kind === "unavailable") {
        this.#error = { message: error.message, unmigratable: false };
        return false;
      }
      // The start says best what is wrong with a volume, and QEMU can often break a lock itself.
      log.warn(`VM ${name}: cannot clear its locks: ${messageOf(error)}`);
    }
    return await this.#confirmed(records);
  }

  async #migrate(records: VmRecords, target: string): Promise<number | void> {
    const { clock, store, hypervisor } = this.#context;
    const { vm, status } = records;
    const bridges = bridgeObstacle(store, target, status?.boot?.footprint ?? vm.footprint);
    if (bridges === "pending") return BRIDGE_POLL_MS;
    // A target that is out of reach now would leave the outcome in doubt for as long as it stays so.
    const obstacle = bridges?.message ?? await hypervisor.peer(target).find(vm.uuid).then(
      (found) => found && `${target} still has an old copy`,
      (error) => `libvirt on ${target} does not answer: ${messageOf(error)}`,
    );
    if (obstacle) return await this.#giveUpMove(records, obstacle, { state: "running", busy: false });
    const beganMs = clock.monotonicMs();
    if (!await records.record({ phase: "migrating", target }, `it is wanted on ${target}`)) return;
    if (!store.isFresh(beganMs)) return;
    this.#call("migrate", async () => {
      await hypervisor.migrate(vm.uuid, target, { maxDowntimeMs: vm.meta.maxDowntimeMs });
      // The guest stands still until this, so it waits for no record: the copy here is gone, and none can start.
      await hypervisor.peer(target).resume(vm.uuid);
    });
  }

  async #giveUpMove(records: VmRecords, reason: string, copy: Copy | null): Promise<void> {
    const { vm, status } = records;
    const own = ownerStatus(vm, status);
    // If the copy has gone too, the next step finds that, as for any VM that was running.
    const phase = own && own.phase !== "migrating" ? own.phase : own || copy ? "running" : "stopped";
    const moveFailure = { request: vm.move?.request ?? vm.request, reason };
    await records.record({ phase, moveFailure }, `it does not move: ${reason}`, { move: null });
  }

  /** Starts and migrations run beside the loop, which stays free to stop the VM. */
  #call(kind: "start" | "migrate", call: () => Promise<void>): void {
    this.#pending = kind;
    this.#error = null;
    call().catch((error) => {
      const unmigratable = error instanceof HypervisorError && error.kind === "unmigratable";
      this.#error = { message: messageOf(error), unmigratable };
    }).finally(() => {
      this.#pending = null;
      this.#onReturn();
    });
  }
}
