/** Whether the process that took a task is still at it. */

import type { Task } from "../../model/records/task.ts";
import { CLAIMS, NODES, REQUESTS, TASKS, WORKERS } from "../../store/collections.ts";
import { Store } from "../../store/store.ts";
import type { Reader } from "../../store/transaction.ts";

/** A fence that is only being decided can still be called off. */
export function isFencedOrGone(reader: Reader, name: string): boolean {
  const node = reader.get(NODES, name);
  return !node || (node.fence !== null && node.fence.phase !== "deciding");
}

/** A worker on a fenced node may still answer, and cannot use Ceph. */
export function isBeingRun(reader: Reader, { id, state, worker, byRequest }: Task): boolean {
  if (state !== "running") return false;
  if (!worker) return byRequest && reader.get(REQUESTS, id) !== undefined;
  return reader.get(WORKERS, worker.node)?.token === worker.token && !isFencedOrGone(reader, worker.node);
}

/** Whether a client of Ceph works for a task that is being run. Its lock on a volume is not a dead QEMU's. */
export async function isClientOfLiveTask(store: Store, client: string): Promise<boolean> {
  // A task records its client before that can take a lock.
  await store.catchUp();
  return store.list(CLAIMS).some(({ task: id }) => {
    const task = store.get(TASKS, id);
    return task?.cephClients.includes(client) && isBeingRun(store, task);
  });
}
