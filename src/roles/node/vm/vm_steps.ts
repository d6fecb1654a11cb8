/** Takes the steps that the policy names for one VM. */

import { platformsOf, statusesWithoutVm } from "../../../cluster/inventory.ts";
import { bridgeObstacle } from "../../../cluster/network/readiness.ts";
import { isClientOfLiveTask } from "../../../cluster/task/runner.ts";
import { isFlushingLocks } from "../../../cluster/vm/flush_locks.ts";
import { letGuestRun, libvirtOf } from "../../../cluster/vm/hold.ts";
import { pinnedTo } from "../../../cluster/vm/pin.ts";
import { type DomainControl, HypervisorError } from "../../../host/hypervisor/hypervisor.ts";
import { bootXml } from "../../../model/domain/boot_xml.ts";
import { footprintOf, readDomain } from "../../../model/domain/read.ts";
import { type Footprint, stateWord, type Vm, type VmStatus } from "../../../model/records/vm.ts";
import { messageOf, Refusal } from "../../../model/refusal.ts";
import type { FirmwareStep } from "../../../policy/firmware_step.ts";
import { commonMachine } from "../../../policy/platforms.ts";
import {
  contestedVolume,
  mayBeRunning,
  migrationTarget,
  ownerStatus,
  volumesOfQemu,
} from "../../../policy/vm_state.ts";
import { backOffAfter, type Copy, type VmSituation, type VmStep } from "../../../policy/vm_step.ts";
import type { NodeContext } from "../world.ts";
import { Arrival } from "./arrival.ts";
import { BackOff } from "./back_off.ts";
import type { Consoles } from "./consoles.ts";
import { FirmwareSteps } from "./firmware_steps.ts";
import type { VmRecords } from "./vm_records.ts";

/** A guest that is still booting misses the power button. */
const POWER_BUTTON_REPEAT_MS = 2000;
const FLUSH_LOCKS_POLL_MS = 1000;
const ARRIVAL_POLL_MS = 250;
const BRIDGE_POLL_MS = 50;
const SPARE_POLL_MS = 1000;
const THAW_PATIENCE_MS = 120_000;
const AT_ONCE = 0;

export class VmSteps {
  readonly #context: NodeContext;
  readonly #consoles: Consoles;
  readonly #onReturn: () => void;
  readonly #arrival: Arrival;
  readonly #backOff: BackOff;
  readonly #firmware: FirmwareSteps;
  #pending: VmSituation["pending"] = null;
  #error: VmSituation["error"] = null;

  /** `onReturn` is called when a start or a migration has returned. */
  constructor(context: NodeContext, consoles: Consoles, onReturn: () => void) {
    this.#context = context;
    this.#consoles = consoles;
    this.#onReturn = onReturn;
    this.#arrival = new Arrival(context);
    this.#backOff = new BackOff(context.clock);
    this.#firmware = new FirmwareSteps(context);
  }

  get pending(): VmSituation["pending"] {
    return this.#pending;
  }

  get isTakingTpmStep(): boolean {
    return this.#firmware.isBusy;
  }

  /** What earlier steps have left for the choice of the next. */
  earlierResults(vm: Vm): Pick<VmSituation, "pending" | "error" | "backOffMs"> {
    return { pending: this.#pending, error: this.#error, backOffMs: this.#backOff.leftMs(vm.request) };
  }

  /** Resolves to the time after which to look again, if any. */
  async take(step: VmStep | FirmwareStep, records: VmRecords, situation: VmSituation): Promise<number | undefined> {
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
        await this.#recordPhase(records, step.phase, situation.mayPin);
        break;
      case "record-failure":
        await this.#recordFailure(records, step.reason);
        break;
      case "record-exit":
        await this.#recordExit(records, situation.phaseAgeMs);
        break;
      case "start":
        return await this.#start(records);
      case "press-power-button":
        if (await records.isCurrent()) {
          await hypervisor.shutdown(vm.uuid).catch((error) => log.debug(messageOf(error)));
        }
        return Math.max(
          1,
          Math.min(POWER_BUTTON_REPEAT_MS, Math.ceil(situation.shutdownTimeoutMs - situation.phaseAgeMs)),
        );
      case "destroy":
        if (!await records.isCurrent()) break;
        log.info(`VM ${vm.name}: destroying the copy here: ${step.reason}`);
        await hypervisor.destroy(vm.uuid);
        break;
      case "resume":
        if (migrationTarget(vm, status) === situation.node) return await this.#resumeArrival(records, hypervisor);
        if (await records.isCurrent()) await hypervisor.resume(vm.uuid);
        break;
      case "revoke-hold":
        await records.setHold(vm.hold && { ...vm.hold, overdue: true });
        break;
      case "end-hold":
        await this.#endHold(records, situation);
        break;
      case "undo-late-pause":
        if (!await records.isCurrent()) break;
        log.info(`VM ${vm.name}: resuming it: a task has paused it after the end of its hold`);
        await hypervisor.resume(vm.uuid);
        await records.setHold(null, -1);
        break;
      case "migrate":
        return await this.#migrate(records, step.target, situation.moveAgeMs) ?? AT_ONCE;
      case "abort-migration":
        await hypervisor.abortMigration(vm.uuid);
        return 500;
      case "destroy-peer":
        if (await records.isCurrent()) await hypervisor.peer(step.target).destroy(vm.uuid);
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
      default: {
        const outcome = await this.#firmware.take(step, records);
        if (typeof outcome !== "object") return outcome;
        const reason = outcome.failure;
        if (await records.record({ phase: "failed", reason }, reason)) this.#backOff.failedToStart();
      }
    }
    return AT_ONCE;
  }

  async #resumeArrival(records: VmRecords, libvirt: DomainControl): Promise<number> {
    const { vm, status } = records;
    if (!status?.target) return AT_ONCE;
    const verdict = await this.#arrival.judge(status, status.target);
    if (verdict === "too early to tell") return ARRIVAL_POLL_MS;
    if (!await records.isCurrent()) return AT_ONCE;
    if (verdict === "whole") await this.#firmware.resumeArrival(vm, () => libvirt.resume(vm.uuid));
    else {
      this.#context.log.warn(`VM ${vm.name}: destroying the copy on ${status.target}: its source may have run on`);
      await libvirt.destroy(vm.uuid);
    }
    return AT_ONCE;
  }

  async #endHold(records: VmRecords, { vm, copy, holdAgeMs }: VmSituation): Promise<void> {
    const { log } = this.#context;
    if (!await records.isCurrent()) return;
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

  async #recordPhase(records: VmRecords, phase: "stopped" | "running" | "stopping", mayPin: boolean): Promise<void> {
    const { vm, status } = records;
    if (phase === "stopped") {
      await records.record({ phase }, `its wanted state is ${stateWord(vm)}`);
      return await this.#consoles.copy(vm.uuid);
    }
    // A copy that this cluster did not start is taken as it is.
    const boot: VmStatus["boot"] = !mayBeRunning(status)
      ? { request: vm.request, footprint: vm.footprint }
      : status?.boot ?? { request: vm.request, footprint: await this.#liveFootprint(vm) };
    if (phase === "stopping") return void await records.record({ phase, boot }, "it has to go off");
    const why = "libvirt shows it running";
    const liveXml = mayPin && !boot.isPinned ? await this.#context.hypervisor.liveXml(vm.uuid) : null;
    if (liveXml === null) return void await records.record({ phase, boot }, why);
    // Release 1.1 did not record the CPU.
    const { machine, cpu } = footprintOf(readDomain(liveXml));
    const footprint = { ...boot.footprint, machine, cpu: boot.footprint.cpu ?? cpu };
    const pinned = pinnedTo(vm, liveXml);
    await records.record(
      { phase, boot: { ...boot, footprint, isPinned: true } },
      why,
      pinned === vm ? undefined : pinned,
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

  async #recordExit(records: VmRecords, ranForMs: number): Promise<void> {
    const { clock, hypervisor } = this.#context;
    const { vm, status } = records;
    const hasPoweredOff = await hypervisor.hasPoweredOff(vm.name);
    const lastExit = {
      atMs: clock.wallMs(),
      reason: hasPoweredOff ? "the guest powered itself off" : "it crashed: its QEMU died, or its node restarted",
    };
    // A start or a restart that has been asked for since comes first.
    if (hasPoweredOff && vm.meta.onPoweroff === "stop" && status?.request === vm.request) {
      const stopped = { wanted: "stop", graceful: false, lastStop: lastExit } as const;
      await records.record({ phase: "stopped", lastExit }, lastExit.reason, stopped);
      return await this.#consoles.copy(vm.uuid);
    }
    const count = this.#backOff.countWithCrash(ranForMs);
    const reason = `it has stopped by itself ${count} times in a row`;
    const changes: Partial<VmStatus> = backOffAfter(count) > 0 ? { phase: "failed", reason } : { phase: "stopped" };
    if (await records.record({ ...changes, lastExit }, "its QEMU has gone")) this.#backOff.failed(count);
  }

  async #start(records: VmRecords): Promise<number> {
    const { clock, store, config, hypervisor } = this.#context;
    const { vm, status } = records;
    const bridges = bridgeObstacle(store, vm.owner, vm.footprint);
    if (bridges === "pending") return BRIDGE_POLL_MS;
    const own = ownerStatus(vm, status);
    const reason = own?.request === vm.request && own.phase === "failed" ? own.reason : null;
    const boot = { request: vm.request, footprint: vm.footprint, node: vm.owner };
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
    const versionOf = (machine: string): string => commonMachine(platformsOf(store), machine);
    const mayAddPorts = !status?.boot || vm.footprint.machine !== undefined;
    this.#call("start", async () => {
      const afterStart = await this.#firmware.prepareStart(vm);
      // Mounting takes time, in which this node may have been fenced.
      if (vm.footprint.stateVolumes && !await records.afterRecording().isCurrent()) return;
      await hypervisor.start(bootXml(vm.xml, config, { versionOf, mayAddPorts }));
      await afterStart();
    });
    return AT_ONCE;
  }

  /**
   * While the status says `starting`, no other copy and no other VM may write to these volumes, so a lock is a dead
   * QEMU's, unless a task of ours has it. No record can tell that there is none: a host may lose power, or Ceph, as its QEMU closes the volume.
   * Resolves to whether the start may go ahead.
   */
  async #breakLocks(records: VmRecords): Promise<boolean> {
    const { ceph, log, store } = this.#context;
    const { name, footprint } = records.vm;
    const volumes = volumesOfQemu(footprint);
    if (volumes.length === 0) return true;
    const results = await Promise.allSettled(volumes.map(async (volume) => {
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
    return await records.isCurrent();
  }

  async #migrate(records: VmRecords, target: string, moveAgeMs: number): Promise<number | void> {
    const { clock, store, hypervisor } = this.#context;
    const { vm, status } = records;
    const bridges = bridgeObstacle(store, target, status?.boot?.footprint ?? vm.footprint);
    if (bridges === "pending") return BRIDGE_POLL_MS;
    // A target that is out of reach now would leave the outcome in doubt for as long as it stays so.
    const obstacle = bridges?.message ?? await hypervisor.peer(target).find(vm.uuid).then(
      (found) => found && `${target} still has an old copy`,
      (error) => `libvirt on ${target} does not answer: ${messageOf(error)}`,
    );
    const spare = obstacle || await this.#firmware.offerSpare(records, target, moveAgeMs);
    if (typeof spare === "string") return await this.#giveUpMove(records, spare, { state: "running", busy: false });
    if (!spare) return SPARE_POLL_MS;
    const beganMs = clock.monotonicMs();
    if (!await records.record({ phase: "migrating", target }, `it is wanted on ${target}`)) return;
    if (!store.isFresh(beganMs)) return;
    const migrate = () => hypervisor.migrate(vm.uuid, target, { maxDowntimeMs: vm.meta.maxDowntimeMs });
    // The guest stands still until this, so it waits for no record: the copy here is gone, and none can start.
    const resume = () => hypervisor.peer(target).resume(vm.uuid);
    this.#call("migrate", () => this.#firmware.resumeArrival(vm, resume, migrate));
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
