/**
 * Puts the UEFI variables and TPM of a VM that is off into Ceph. The VM's owner asks for this as soon as it can, and
 * starts no VM before. What lies on the disk of the node where the VM last was is taken over.
 */

import { z } from "zod";
import { NVRAM_DIRECTORY, tpmDirectoryOf } from "../../host/firmware/firmware_files.ts";
import { emulatedTpm, nvramFileOf } from "../../model/domain/firmware.ts";
import { footprintOf, parseDomain, readDomain } from "../../model/domain/read.ts";
import { withStateVolumes } from "../../model/domain/volumes.ts";
import { hasEnded, type Task } from "../../model/records/task.ts";
import type { Vm, VmStatus } from "../../model/records/vm.ts";
import { messageOf } from "../../model/refusal.ts";
import { isActive } from "../../policy/vm_state.ts";
import { TASKS, VM_STATUS, VMS, WORKERS } from "../../store/collections.ts";
import { clusterLevel } from "../../store/level.ts";
import type { Reader, Transaction } from "../../store/transaction.ts";
import { releaseClaims } from "../claim/claims.ts";
import { vmClaims } from "../claim/resources.ts";
import type { Cluster } from "../cluster.ts";
import { deliver, isProduct } from "../ledger/ledger.ts";
import { FIRMWARE_LEVEL } from "../level.ts";
import { type Attempt, taskKind, type TaskRun } from "../task/task_kind.ts";
import { checkStateIsOwn } from "../vm/conflicts.ts";
import { cannot, findVm } from "../vm/find.ts";
import { makeMissingState, newState, type StateSources } from "./make.ts";
import { checkVariables } from "./variables.ts";

const ACTION = "keep the firmware's state of";
export const NOT_IN_CEPH = "those of the VM go into Ceph only when it is next off";
const ANSWER_PATIENCE_MS = 20_000;

/** For the records of release 1.1, whose footprints do not say. */
const worked = new WeakMap<Vm, boolean>();

export function lacksStateVolumes(vm: Vm): boolean {
  return vm.footprint.lacksStateVolumes ?? worked.getOrInsertComputed(vm, ({ xml }) => {
    if (!/efi|pflash|<tpm/.test(xml)) return false;
    const { lacksStateVolumes, stateVolumes } = readDomain(xml);
    return lacksStateVolumes || stateVolumes.nvram !== undefined;
  });
}

export const needsAdoption = (reader: Reader, vm: Vm): boolean =>
  lacksStateVolumes(vm) && clusterLevel(reader) >= FIRMWARE_LEVEL;

/** Whether XML that has never run here points to state that was made elsewhere. */
function bringsState(xml: string): boolean {
  const root = parseDomain(xml);
  return nvramFileOf(root) !== undefined || emulatedTpm(root)?.getAttribute("persistent_state") === "yes";
}

/** Where any such state lies. A copy that had all of its state in Ceph has left none. */
export function nodeOfState(vm: Vm, status: VmStatus | undefined): string {
  const mayHaveLeftSome = status?.boot ? status.boot.footprint.lacksStateVolumes !== false : bringsState(vm.xml);
  const isNowhere = !mayHaveLeftSome || !readDomain(vm.xml).lacksStateVolumes;
  return !status || isNowhere ? vm.owner : status.ranOn ?? status.node;
}

export function adoptionsOf(reader: Reader, uuid: string): Task[] {
  return reader.list(TASKS).filter(({ name, params }) => name === adoptStateTask.name && params.uuid === uuid);
}

/** Stores a VM with other XML, and hands it the volumes that the task has made. */
export function deliverState(transaction: Transaction, task: Attempt, vm: Vm, xml: string, result: string): void {
  const changed = { ...vm, xml, footprint: footprintOf(readDomain(xml)) };
  checkStateIsOwn(transaction.unchecked, changed, ACTION);
  deliver(transaction, task, isProduct, result);
  releaseClaims(transaction, task);
  transaction.put(VMS, vm.uuid, changed);
}

/** `taken` gets each path whose contents are used. */
function filesOf(task: TaskRun, vm: Vm, taken: string[]): StateSources {
  const { cluster, cluster: { firmwareFiles, store } } = task;
  // The file that libvirt names after a VM that has never run is a namesake's.
  const ownFile = store.get(VM_STATUS, vm.uuid)?.boot ? `${NVRAM_DIRECTORY}/${vm.name}_VARS.fd` : undefined;
  return {
    async variables(root) {
      const path = nvramFileOf(root) ?? ownFile;
      const bytes = path === undefined ? null : await firmwareFiles.read(path);
      if (path === undefined || !bytes) {
        if (nvramFileOf(root)) task.note(`${task.node} has no file ${path}, so the UEFI variables are new.`);
        return await newState(cluster).variables(root);
      }
      await checkVariables(cluster, root, `${path} on ${task.node}`, { sizeBytes: bytes.length, head: bytes });
      taken.push(path);
      return bytes;
    },
    async tpmDirectory() {
      const directory = tpmDirectoryOf(vm.uuid);
      if (!await firmwareFiles.holdsTpm(directory)) return undefined;
      taken.push(directory);
      return directory;
    },
  };
}

export const adoptStateTask = taskKind({
  name: "vm.adopt_firmware",
  params: z.object({ domain: z.string(), uuid: z.string() }),
  // The VM's start waits for it.
  lane: "urgent",
  needsItsNode: true,
  claims: (reader, { uuid }) => vmClaims(reader, findVm(reader, uuid), "shared"),
  async run(task, { uuid }) {
    const { store, firmwareFiles } = task.cluster;
    const vm = findVm(store, uuid);
    if (await task.hypervisor.find(uuid)) throw cannot(ACTION, vm, `it is running on ${task.node}`);
    const taken: string[] = [];
    const state = await makeMissingState(task, vm.xml, filesOf(task, vm, taken));
    const from = taken.length > 0 ? `, taken over from ${taken.join(" and ")} on ${task.node}` : "";
    const result = `The firmware's state of VM "${vm.name}" is in Ceph${from}.`;
    await store.allocate((transaction) => {
      const present = findVm(transaction, uuid);
      deliverState(transaction, task, present, withStateVolumes(present.xml, state), result);
    });
    for (const path of taken) {
      await firmwareFiles.retire(path).catch((error) => task.note(`Cannot put ${path} aside: ${messageOf(error)}`));
    }
    return result;
  },
});

/** For the answer to a request that has just stored this XML: sentences on what became of the firmware's state. */
export async function untilStateIsAdopted({ store }: Cluster, vm: Vm, earlier: readonly Task[]): Promise<string[]> {
  if (!needsAdoption(store, vm) || vm.isMirror || vm.unfinished) return [];
  const status = store.get(VM_STATUS, vm.uuid);
  const node = nodeOfState(vm, status);
  const later = [`Its UEFI variables and TPM go into Ceph once it is off and ${node} is up.`];
  if (isActive(vm, status) || !store.get(WORKERS, node)) return later;
  const ended = await store.waitFor(
    () => adoptionsOf(store, vm.uuid).find((task) => hasEnded(task) && !earlier.some(({ id }) => id === task.id)),
    { timeoutMs: ANSWER_PATIENCE_MS },
  );
  return ended ? [...ended.log, ended.status] : later;
}
