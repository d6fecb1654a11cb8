/**
 * A VM that a task makes whole or not at all. The task claims the VM's name, calls `defineNewVm` and the functions of
 * volumes.ts in any order, and last `handOver`.
 */

import { nvramFileOf } from "../../model/domain/firmware.ts";
import { parseDomain } from "../../model/domain/read.ts";
import { withStateVolumes } from "../../model/domain/volumes.ts";
import { type Claim, exclusive } from "../../model/records/claim.ts";
import type { LedgerEntry } from "../../model/records/ledger.ts";
import type { Vm } from "../../model/records/vm.ts";
import { messageOf } from "../../model/refusal.ts";
import { ownerStatus } from "../../policy/vm_state.ts";
import { CLAIMS, VM_STATUS, VMS } from "../../store/collections.ts";
import { type Reader, Transaction } from "../../store/transaction.ts";
import { checkUnclaimed, claimTable, releaseClaims, takeClaims } from "../claim/claims.ts";
import { makeMissingState, newState } from "../firmware/make.ts";
import { deliver, isProduct, putInLedger } from "../ledger/ledger.ts";
import { undo } from "../ledger/undo.ts";
import { type Attempt, changeTask } from "../task/task_kind.ts";
import { addVm, type DefineOptions, fromXml } from "../vm/define.ts";
import { cannot, findVm, lookUpVm } from "../vm/find.ts";
import { untilRunning } from "../vm/outcome.ts";
import { requestOff, requestStart } from "../vm/power.ts";

export function nameClaims(reader: Reader, name: string): Claim[] {
  const other = lookUpVm(reader, name);
  if (other) {
    // A name is looked up before a UUID, so the new VM would get what is meant for the other.
    const problem = other.name === name ? "a VM of that name already exists" : `that is the UUID of VM "${other.name}"`;
    throw cannot("create", { name }, `${problem}. Choose another name`);
  }
  return [exclusive("name", name)];
}

/** For a refusal before a task is submitted. */
export function checkNameIsFree(reader: Reader, name: string, task?: string): void {
  checkUnclaimed(reader, nameClaims(reader, name), `create VM "${name}"`, task);
}

/** `add` puts the VM in the transaction, unfinished. Nobody else can start, change or remove it. */
export function addOwnVm(task: Attempt, add: (transaction: Transaction) => Vm): Promise<Vm> {
  return task.cluster.store.allocate((transaction) => {
    const vm = add(transaction);
    takeClaims(transaction, task.id, [exclusive("name", vm.name), exclusive("vm", vm.uuid)], `create VM "${vm.name}"`);
    putInLedger(transaction, task, { type: "vm", key: vm.uuid, uuid: vm.uuid });
    return vm;
  });
}

export interface NewVmOptions extends DefineOptions {
  /** An image that its UEFI variables begin as. */
  variables?: string;
}

/** The VM is in the state `provision`. Its disks need not exist yet. It gets any UEFI variables and TPM that it lacks. */
export async function defineNewVm(task: Attempt, name: string, given: string, options: NewVmOptions = {}): Promise<Vm> {
  const { cluster } = task;
  const { xml: plain, name: named } = fromXml(cluster.random, given);
  if (named !== name) throw cannot("create", { name }, `its XML has the name "${named}"`);
  // A file that the XML names is on the VM's node, which will take it over.
  const isLeftToNode = nvramFileOf(parseDomain(plain)) !== undefined;
  const state = isLeftToNode ? {} : await makeMissingState(task, plain, newState(cluster, options.variables));
  const xml = withStateVolumes(plain, state);
  return await addOwnVm(
    task,
    (transaction) => addVm(cluster, transaction, xml, { ...options, unfinished: "provision" }),
  );
}

interface Handed {
  vm: Vm | undefined;
  entries: LedgerEntry[];
  claims: Claim[];
}

function release(transaction: Transaction, task: Attempt, start: boolean, result: string): Handed {
  const entries = deliver(transaction, task, isProduct, result);
  const claims = transaction.get(CLAIMS, task.id)?.claims ?? [];
  releaseClaims(transaction, task);
  const [made] = entries.flatMap((entry) => entry.type === "vm" ? findVm(transaction, entry.uuid) : []);
  if (!made) return { vm: undefined, entries, claims };
  const vm = start
    ? requestStart(task.cluster, transaction, made, task.id)
    : requestOff(transaction, { ...made, unfinished: null }, "stop", false);
  return { vm, entries, claims };
}

/** A VM that libvirt refused has never run, so nothing is lost with it, unless someone has begun to work on it. */
function takeBack(transaction: Transaction, task: Attempt, asked: Vm, { entries, claims }: Handed): boolean {
  const vm = transaction.get(VMS, asked.uuid);
  const status = vm && ownerStatus(vm, transaction.get(VM_STATUS, vm.uuid));
  if (vm?.request !== asked.request || status?.phase !== "failed") return false;
  // It has run after all, or may have on a node that it has left.
  if (status.lastExit || vm.epoch !== asked.epoch) return false;
  if (claimTable(transaction.unchecked).conflictWith(claims, task.id)) return false;
  takeClaims(transaction, task.id, claims, `remove VM "${vm.name}"`);
  changeTask(transaction, task, { result: undefined, ledger: [...task.record(transaction).ledger, ...entries] });
  requestOff(transaction, { ...vm, unfinished: "provision" }, "stop", false);
  return true;
}

/**
 * Gives what was made to the user, and resolves to the task's closing message, which starts with `done`. From here on
 * it is too late to cancel, and the death of the worker removes nothing: the guest may have data by then.
 */
export async function handOver(task: Attempt, { start, done }: { start: boolean; done: string }): Promise<string> {
  const { cluster, cluster: { store } } = task;
  // While the claims still stand.
  await undo(task, (entry) => !isProduct(entry));
  const handed = await store.allocate((transaction) => release(transaction, task, start, `${done}.`));
  const { vm } = handed;
  if (!vm || !start) return `${done}.`;
  try {
    return `${done}, and started it on ${(await untilRunning(cluster, vm, task.signal)).owner}.`;
  } catch (error) {
    if (await store.allocate((transaction) => takeBack(transaction, task, vm, handed))) throw error;
    return `${done}. ${messageOf(error)}`;
  }
}
