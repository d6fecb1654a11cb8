/** Does what `policy/firmware_step.ts` describes for one VM, and the TPM's part in its starts and migrations. */

import { adoptionsOf, adoptStateTask, nodeOfState } from "../../../cluster/firmware/adopt.ts";
import {
  findTpm,
  putStamp,
  readStamp,
  rewrite,
  TPM_FILE_SYSTEM_BYTES,
  writeStamp,
} from "../../../cluster/firmware/tpm_volumes.ts";
import { holdsVariables } from "../../../cluster/firmware/variables.ts";
import { allEnded } from "../../../cluster/snapshot/volumes.ts";
import { ignoreMissing } from "../../../cluster/storage/find.ts";
import { isClientOfLiveTask, isFencedOrGone } from "../../../cluster/task/runner.ts";
import { addTask } from "../../../cluster/task/tasks.ts";
import { tpmDirectoryOf } from "../../../host/firmware/firmware_files.ts";
import { flashOf, stateVolumesOf } from "../../../model/domain/firmware.ts";
import { parseDomain } from "../../../model/domain/read.ts";
import { hasEnded } from "../../../model/records/task.ts";
import type { Vm } from "../../../model/records/vm.ts";
import { messageOf } from "../../../model/refusal.ts";
import { poolAndName } from "../../../model/storage/names.ts";
import type { FirmwareStep } from "../../../policy/firmware_step.ts";
import { footprintsOf } from "../../../policy/vm_state.ts";
import { TASKS, WORKERS } from "../../../store/collections.ts";
import type { NodeContext } from "../world.ts";
import type { VmRecords } from "./vm_records.ts";

const TASK_POLL_MS = 250;
/** How long a move waits for another node to mount the spare, or to let go of it. */
const SPARE_PATIENCE_MS = 45_000;
const AT_ONCE = 0;

/** How to go on when the state cannot be had. */
const OR_RESET = `or stop the VM and give that up, as "pvc vm firmware reset --help" explains`;

/** The time after which to look again, if any, or why the VM cannot start. */
type Outcome = number | undefined | { failure: string };

export class FirmwareSteps {
  /** A step is under way. */
  isBusy = false;
  readonly #context: NodeContext;
  /** The last task that this daemon has asked to adopt the state, and for which request. */
  #adoption: { task: string; request: number; xml: string } | undefined;

  constructor(context: NodeContext) {
    this.#context = context;
  }

  take(step: FirmwareStep, records: VmRecords): Promise<Outcome> {
    this.isBusy = true;
    return this.#take(step, records).finally(() => this.isBusy = false);
  }

  async #take(step: FirmwareStep, records: VmRecords): Promise<Outcome> {
    const { tpmMounts, log } = this.#context;
    const { vm } = records;
    switch (step.do) {
      case "unmount-tpm":
        // A migration to this node may have been announced since.
        if (await records.isCurrent()) await tpmMounts.unmount(vm.uuid);
        break;
      case "prepare-spare":
        await this.#prepareSpare(records);
        break;
      case "release-spare":
        await this.#releaseSpare(records);
        break;
      case "forget-spare":
        if (await records.setSpare(undefined)) log.info(`VM ${vm.name}: ${vm.tpmSpare?.node} no longer has its spare`);
        break;
      case "adopt-state":
        return await this.#adopt(records);
    }
    return AT_ONCE;
  }

  /** Throws unless the VM's own state is in place. Resolves to what has to follow a start that has succeeded. */
  async prepareStart(vm: Vm): Promise<() => Promise<void>> {
    const [, afterStart] = await Promise.all([this.#checkVariables(vm), this.#mountTpm(vm)]);
    return afterStart;
  }

  /** Has the target mount the spare. Resolves to true when it has, and to a string if the move has to be given up. */
  async offerSpare(records: VmRecords, target: string, moveAgeMs: number): Promise<boolean | string> {
    const { ceph, tpmMounts } = this.#context;
    const { vm: { uuid, move, tpmSpare: spare }, status } = records;
    const volumes = status?.boot?.footprint.tpmVolumes;
    if (!volumes || !move) return true;
    if (spare) {
      const arrival = spare.node === target && spare.arrival?.request === move.request ? spare.arrival : undefined;
      if (arrival?.problem) return `${target} cannot mount the volume for its TPM: ${arrival.problem}`;
      if (arrival?.isReady || moveAgeMs < SPARE_PATIENCE_MS) return !!arrival?.isReady;
      return `${spare.node} has not ${arrival ? "mounted" : "let go of"} ${spare.volume}. See that pvcnoded runs there`;
    }
    const mounted = tpmMounts.volumes.get(uuid) ?? "";
    const volume = volumes.find((one) => one !== mounted);
    if (!volumes.includes(mounted) || !volume) return "the volume of its TPM is not mounted. Restart the VM";
    const stamp = await readStamp(ceph, mounted).catch(messageOf);
    if (typeof stamp === "string") return stamp;
    const arrival = { request: move.request, generation: stamp.generation + 1, isReady: false };
    await records.setSpare({ volume, node: target, arrival });
    return false;
  }

  /**
   * Lets a guest run that has arrived, or does in `arrive`, once the volume that it has arrived on counts as its TPM.
   * The guest stands still until `resume`, so the volume is opened meanwhile, and closed after.
   */
  async resumeArrival({ tpmSpare }: Vm, resume: () => Promise<void>, arrive?: () => Promise<void>): Promise<void> {
    await using stack = new AsyncDisposableStack();
    const opening = tpmSpare?.arrival?.isReady
      ? this.#context.ceph.volumes.open(...poolAndName(tpmSpare.volume)).then((opened) => stack.use(opened))
      : undefined;
    await allEnded<unknown>([arrive?.(), opening].map((step) => Promise.resolve(step)));
    const opened = await opening;
    if (opened && tpmSpare?.arrival) await putStamp(opened, { generation: tpmSpare.arrival.generation, isNew: false });
    await resume();
  }

  async #checkVariables(vm: Vm): Promise<void> {
    if (!vm.footprint.stateVolumes) return;
    const root = parseDomain(vm.xml);
    const { nvram } = stateVolumesOf(root);
    if (!nvram || !flashOf(root) || await holdsVariables(this.#context, nvram).catch(ignoreMissing)) return;
    throw new Error(`its UEFI variables are gone from ${nvram}. Restore them, ${OR_RESET}`);
  }

  async #mountTpm(vm: Vm): Promise<() => Promise<void>> {
    const { ceph, tpmMounts, firmwareFiles, log } = this.#context;
    const { uuid, footprint: { tpmVolumes }, tpmSpare } = vm;
    if (!tpmVolumes) return async () => {};
    const gone = new Error(`its TPM is gone from ${tpmVolumes.join(" and ")}. Restore it, ${OR_RESET}`);
    const tpm = await findTpm(ceph, tpmVolumes).catch(ignoreMissing);
    if (!tpm) throw gone;
    const { volume, isNew } = tpm;
    if (tpmSpare?.volume === volume) {
      throw new Error(`${tpmSpare.node} has not let go of its TPM in ${volume}. See that pvcnoded runs there`);
    }
    await this.#breakLocks(volume);
    // Above any stamp of an earlier migration's that is still on its way to the other volume.
    const generation = tpm.generation + 2;
    await writeStamp(ceph, volume, { generation, isNew });
    await tpmMounts.mount(uuid, volume);
    if (!isNew && !await firmwareFiles.holdsTpm(tpmDirectoryOf(uuid))) throw gone;
    return async () => {
      if (!isNew) return;
      await writeStamp(ceph, volume, { generation, isNew: false })
        .catch((error) => log.warn(`VM ${vm.name}: cannot mark its TPM as used: ${messageOf(error)}`));
    };
  }

  /** The records give the volume to this node alone, so a lock is a dead client's, or a task's. */
  async #breakLocks(volume: string): Promise<void> {
    const { ceph, store } = this.#context;
    await ceph.fencing.breakLocks(volume, (client) => isClientOfLiveTask(store, client));
  }

  async #prepareSpare(records: VmRecords): Promise<void> {
    const { ceph, tpmMounts, firmwareFiles } = this.#context;
    const { uuid, tpmSpare: spare } = records.vm;
    if (!spare?.arrival || !await records.isCurrent()) return;
    const problem = await (async () => {
      await tpmMounts.unmount(uuid);
      const [empty] = await Promise.all([
        firmwareFiles.fileSystem(TPM_FILE_SYSTEM_BYTES),
        this.#breakLocks(spare.volume),
      ]);
      await rewrite(ceph, spare.volume, empty);
      await tpmMounts.mount(uuid, spare.volume);
    })().catch(messageOf);
    await records.setSpare({ ...spare, arrival: { ...spare.arrival, ...problem ? { problem } : { isReady: true } } });
  }

  /** With the old copy wiped, a TPM that is lost later cannot be mistaken for it. */
  async #releaseSpare(records: VmRecords): Promise<void> {
    const { ceph } = this.#context;
    const { vm, status } = records;
    if (!vm.tpmSpare || !await records.isCurrent()) return;
    const { volume } = vm.tpmSpare;
    const volumes = footprintsOf(vm, status).map(({ tpmVolumes }) => tpmVolumes).find((some) => some?.includes(volume));
    const tpm = await findTpm(ceph, volumes ?? []).catch(ignoreMissing);
    if (tpm && tpm.volume !== volume) {
      await this.#breakLocks(volume);
      await rewrite(ceph, volume);
    }
    await records.setSpare(undefined);
  }

  async #adopt(records: VmRecords): Promise<Outcome> {
    const { store, node: caller } = this.#context;
    const { vm, status } = records;
    const isWanted = vm.wanted === "start";
    if (adoptionsOf(store, vm.uuid).some((task) => !hasEnded(task))) return TASK_POLL_MS;
    const isSame = this.#adoption?.request === vm.request && this.#adoption.xml === vm.xml;
    const last = isSame ? store.get(TASKS, this.#adoption?.task ?? "") : undefined;
    // A VM that is off is tried again at its next request.
    if (isSame && !isWanted) return undefined;
    this.#adoption = undefined;
    if (last?.state === "failed") return { failure: `its firmware's state is not in Ceph yet: ${last.status}` };
    const node = nodeOfState(vm, status);
    if (!store.get(WORKERS, node) || isFencedOrGone(store, node)) {
      const problem = `its UEFI variables or TPM may be on the disk of ${node}, where no worker runs`;
      return isWanted ? { failure: `${problem}. Bring that back, ${OR_RESET}` } : undefined;
    }
    await records.commit((transaction) => {
      const params = { domain: vm.name, uuid: vm.uuid };
      const { id } = addTask(this.#context, transaction, adoptStateTask, params, { requestedBy: caller, node });
      this.#adoption = { task: id, request: vm.request, xml: vm.xml };
    }).then((isDone) => isDone || (this.#adoption = undefined));
    return TASK_POLL_MS;
  }
}
