/** Breaks the RBD locks that a dead QEMU left on a VM's volumes. Every start does this by itself. */

import { z } from "zod";
import { exclusive, shared } from "../../model/records/claim.ts";
import type { Task } from "../../model/records/task.ts";
import type { Vm } from "../../model/records/vm.ts";
import { mayBeRunning } from "../../policy/vm_state.ts";
import { TASKS, VM_STATUS, WORKERS } from "../../store/collections.ts";
import type { Reader, Transaction } from "../../store/transaction.ts";
import { holderOf } from "../claim/claims.ts";
import { vmClaims } from "../claim/resources.ts";
import type { Cluster } from "../cluster.ts";
import { isBeingRun, isClientOfLiveTask } from "../task/runner.ts";
import type { TaskKind } from "../task/task_kind.ts";
import { addTask } from "../task/tasks.ts";
import { checkSoleWriter } from "./conflicts.ts";
import { cannot, findVm } from "./find.ts";

/** Breaking a live QEMU's lock would cut that QEMU off from Ceph. */
function findIdleVm(transaction: Transaction, name: string, task?: string): Vm {
  const vm = findVm(transaction, name);
  if (mayBeRunning(transaction.get(VM_STATUS, vm.uuid))) {
    throw cannot("flush the locks of", vm, "it is running. Stop it first");
  }
  checkSoleWriter(transaction.unchecked, vm, "flush the locks of", task);
  return vm;
}

export const flushLocksTask: TaskKind<{ domain: string }> = {
  name: "vm.flush_locks",
  params: z.object({ domain: z.string() }),
  // The VM's start waits for it.
  lane: "urgent",
  resumes: true,
  claims(reader, { domain }) {
    const vm = findVm(reader, domain);
    return [...vmClaims(reader, vm, "shared"), exclusive("rbd-locks", vm.uuid)];
  },
  async run(task, { domain }) {
    const { store, ceph } = task.cluster;
    const find = (): Promise<Vm> => store.transact((transaction) => findIdleVm(transaction, domain, task.id));
    const volumes = (await find()).footprint.exclusiveVolumes;
    let broken = 0;
    for (const [index, volume] of volumes.entries()) {
      task.progress(index, volumes.length, `Looking at ${volume}`);
      await find();
      broken += await ceph.fencing.breakLocks(volume, (client) => isClientOfLiveTask(store, client));
    }
    return `Broke ${broken} ${broken === 1 ? "lock" : "locks"} on the volumes of VM "${domain}".`;
  },
};

/** A start waits for this, or the task could break the new QEMU's lock. */
export function isFlushingLocks(reader: Reader, vm: Vm): boolean {
  const id = holderOf(reader, shared("rbd-locks", vm.uuid));
  const task = id === undefined ? undefined : reader.get(TASKS, id);
  return task !== undefined && isBeingRun(reader, task);
}

export function flushLocks(cluster: Cluster, name: string, requestedBy: string): Promise<Task> {
  return cluster.store.transact((transaction) => {
    const vm = findIdleVm(transaction, name);
    const node = transaction.get(WORKERS, vm.owner) ? vm.owner : undefined;
    return addTask(cluster, transaction, flushLocksTask, { domain: vm.name }, { requestedBy, node });
  });
}
