/** Reads the locks of release 1.1 as claims. They matter during an upgrade, and until the tasks from then have ended. */

import { exclusive, type TaskClaims } from "../../model/records/claim.ts";
import { hasEnded } from "../../model/records/task.ts";
import { EARLIER_VM_LOCKS, EARLIER_VOLUME_LOCKS, TASKS, VMS } from "../../store/collections.ts";
import { Store } from "../../store/store.ts";
import type { Reader } from "../../store/transaction.ts";
import { snapshotClaims, vmClaims, volumeClaims } from "./resources.ts";

function isLive(reader: Reader, task: string): boolean {
  const found = reader.get(TASKS, task);
  return found !== undefined && !hasEnded(found);
}

export function earlierLocksAsClaims(reader: Reader): TaskClaims[] {
  const volumes = reader.list(EARLIER_VOLUME_LOCKS).map(({ volume, barsVms, token }) => (
    { task: token, claims: volumeClaims(volume, barsVms ? "exclusive" : "shared") }
  ));
  const vms = reader.list(EARLIER_VM_LOCKS).filter(({ task }) => isLive(reader, task)).map((lock) => {
    // Only its key says which VM a lock is on.
    const vm = reader.list(VMS).find(({ name }) => reader.get(EARLIER_VM_LOCKS, name) === lock);
    if (!vm) return { task: lock.task, claims: [] };
    const claims = lock.keepsOff ? vmClaims(reader, vm, "exclusive") : snapshotClaims(reader, vm, "exclusive");
    return { task: lock.task, claims: [...claims, exclusive("name", vm.name)] };
  });
  return [...volumes, ...vms];
}

export function lapsedEarlierLocks(store: Store): string[] {
  return [...store.keys(EARLIER_VM_LOCKS)].filter((key) =>
    !isLive(store, store.get(EARLIER_VM_LOCKS, key)?.task ?? "")
  );
}
