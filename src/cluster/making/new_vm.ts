/**
 * A VM that a task makes whole or not at all. The task calls `reserveName`, then `defineNewVm` and the functions of
 * volumes.ts in any order, and last `handOver`. Its kind's `undo` is `unmake`.
 */

import type { Vm } from "../../model/records/vm.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { ownerStatus } from "../../policy/vm_state.ts";
import { CONSOLE_REQUESTS, TASKS, VM_LOCKS, VM_STATUS, VMS } from "../../store/collections.ts";
import type { Reader, Transaction } from "../../store/transaction.ts";
import { lockHolder, unlock } from "../snapshot/locks.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { addVm, type DefineOptions } from "../vm/define.ts";
import { cannot, findVm } from "../vm/find.ts";
import { untilOff, untilRunning } from "../vm/outcome.ts";
import { requestOff, requestStart } from "../vm/power.ts";
import { changeMade, changeTask, madeBy } from "../ledger/ledger.ts";
import { unmakeVolume } from "./volumes.ts";

/** For a refusal before a task is submitted. `reserveName` is what counts. */
export function checkNameIsFree(reader: Reader, name: string): void {
  if (reader.list(VMS).some((vm) => vm.name === name)) {
    throw cannot("create", { name }, "a VM of that name already exists. Choose another name");
  }
  const holder = lockHolder(reader, name);
  if (holder) throw cannot("create", { name }, `task ${holder.id} (${holder.name}) is working on a VM of that name`);
}

/** Until the task ends, no other task makes a VM of this name, and nobody starts or removes the one that it makes. */
export function reserveName(task: TaskRun, name: string): Promise<void> {
  return task.cluster.store.allocate((transaction) => {
    checkNameIsFree(transaction.unchecked, name);
    transaction.put(VM_LOCKS, name, { task: task.id, keepsOff: true });
    changeMade(transaction, task, { name });
  });
}

/** The VM is in the state `provision`. Its volumes need not exist yet. */
export function defineNewVm(task: TaskRun, xml: string, options: Omit<DefineOptions, "unfinished"> = {}): Promise<Vm> {
  return task.cluster.store.allocate((transaction) => {
    const vm = addVm(task.cluster, transaction, xml, { ...options, unfinished: "provision" });
    const { name } = madeBy(transaction, task);
    if (vm.name !== name) throw cannot("create", { name: name ?? "" }, `its XML has the name "${vm.name}"`);
    changeMade(transaction, task, { vmUuid: vm.uuid });
    return vm;
  });
}

function release(transaction: Transaction, task: TaskRun, start: boolean, result: string): Vm | undefined {
  if (transaction.get(TASKS, task.id)?.cancelRequested) throw new Refusal("failed", "Cancelled");
  const { name, vmUuid } = madeBy(transaction, task);
  changeTask(transaction, task, { result });
  if (name !== null) transaction.delete(VM_LOCKS, name);
  if (vmUuid === null) return undefined;
  const vm = findVm(transaction, vmUuid);
  if (!start) return requestOff(transaction, { ...vm, unfinished: null }, "stop", false);
  return requestStart(task.cluster, transaction, vm, { isUnlocked: true });
}

/** A VM that libvirt refused has never run, so nothing is lost with it. */
function takeBack(transaction: Transaction, task: TaskRun, asked: Vm): boolean {
  const vm = transaction.get(VMS, asked.uuid);
  const status = vm && ownerStatus(vm, transaction.get(VM_STATUS, vm.uuid));
  if (vm?.request !== asked.request || status?.phase !== "failed") return false;
  changeTask(transaction, task, { result: undefined });
  requestOff(transaction, { ...vm, unfinished: "provision" }, "stop", false);
  return true;
}

/**
 * Gives what was made to the user, and resolves to the task's closing message, which starts with `done`. From here on
 * it is too late to cancel, and the death of the worker removes nothing: the guest may have data by then.
 */
export async function handOver(task: TaskRun, { start, done }: { start: boolean; done: string }): Promise<string> {
  const { cluster, cluster: { store } } = task;
  const vm = await store.allocate((transaction) => release(transaction, task, start, `${done}.`));
  if (!vm || !start) return `${done}.`;
  try {
    return `${done}, and started it on ${(await untilRunning(cluster, vm, task.signal)).owner}.`;
  } catch (error) {
    if (await store.transact((transaction) => takeBack(transaction, task, vm))) throw error;
    return `${done}. ${messageOf(error)}`;
  }
}

/** Removes exactly what the task made, unless that has been handed over. */
export async function unmake(task: TaskRun): Promise<void> {
  const { cluster, cluster: { store } } = task;
  await store.catchUp();
  if (store.get(TASKS, task.id)?.result !== undefined) return;
  const { name, vmUuid, volumes } = madeBy(store, task);
  const vm = vmUuid === null ? undefined : store.get(VMS, vmUuid);
  if (vm) await untilOff(cluster, vm, task.signal);
  for (const volume of volumes) await unmakeVolume(task, volume);
  await store.transact((transaction) => {
    changeMade(transaction, task, { vmUuid: null, volumes: [] });
    if (vm) { for (const collection of [VMS, VM_STATUS, CONSOLE_REQUESTS]) transaction.delete(collection, vm.uuid); }
  });
  if (name !== null) await unlock(task, name);
}
