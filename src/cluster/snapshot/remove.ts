/** Removes VM snapshots. */

import { z } from "zod";
import type { VmSnapshot } from "../../model/records/snapshot.ts";
import { hasEnded } from "../../model/records/task.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { TASKS, VM_SNAPSHOTS } from "../../store/collections.ts";
import { roleOfAttempt } from "../access/requester.ts";
import { checkMayRemoveSnapshot } from "../access/snapshots.ts";
import { snapshotClaims } from "../claim/resources.ts";
import type { Cluster } from "../cluster.ts";
import { putInLedger, takeOut } from "../ledger/ledger.ts";
import { ignoreMissing } from "../storage/find.ts";
import { checkNoVmHas } from "../storage/users.ts";
import { type Attempt, mustFinish, taskKind } from "../task/task_kind.ts";
import { cannot, findVm } from "../vm/find.ts";
import { noSuchSnapshot, putSnapshot, snapshotKey } from "./records.ts";
import { allEnded, rbdSnapshot } from "./volumes.ts";

export async function removeRbdSnapshots(cluster: Cluster, volumes: readonly string[], name: string): Promise<void> {
  // Also where it is not listed: a removal that was cut off has left it in the trash, with its data.
  await allEnded(
    volumes.map((volume) => cluster.ceph.snapshots.remove(...poolAndName(volume), name).catch(ignoreMissing)),
  );
}

/** It stops being shown first, and its record goes last, so a removal that is interrupted can be repeated. */
export async function dropSnapshot(task: Attempt, snapshot: VmSnapshot): Promise<void> {
  const { cluster, cluster: { store } } = task;
  const key = snapshotKey(snapshot.vmUuid, snapshot.name);
  await store.transact((transaction) => {
    // From here on it is the task's to finish off, whatever becomes of the task.
    putInLedger(transaction, task, { type: "vm-snapshot", key, vmUuid: snapshot.vmUuid, name: snapshot.name });
    const present = transaction.get(VM_SNAPSHOTS, key);
    if (present) putSnapshot(transaction, { ...present, state: "removing", task: task.id, reception: null });
  });
  await removeRbdSnapshots(cluster, snapshot.volumes, snapshot.name);
  await store.transact((transaction) => {
    takeOut(transaction, task, (entry) => entry.key === key);
    transaction.delete(VM_SNAPSHOTS, key);
  });
}

export const removeSnapshotTask = taskKind({
  name: "vm.remove_snapshot",
  params: z.object({ domain: z.string(), snapshot_name: z.string() }),
  resumes: true,
  claims: (reader, { domain }) => snapshotClaims(reader, findVm(reader, domain), "exclusive"),
  async run(task, { domain, snapshot_name: name }) {
    const { cluster, cluster: { store } } = task;
    const role = await roleOfAttempt(task);
    const vm = findVm(store, domain);
    const snapshot = store.get(VM_SNAPSHOTS, snapshotKey(vm.uuid, name));
    // An earlier attempt may have got to the end.
    if (!snapshot && !task.checkpoint) throw noSuchSnapshot(vm, name);
    if (snapshot) {
      if (!task.checkpoint) checkMayRemoveSnapshot(role, vm, snapshot);
      const action = `remove the snapshot "${name}" of`;
      const maker = snapshot.task !== null && snapshot.task !== task.id && store.get(TASKS, snapshot.task);
      if (snapshot.state === "receiving" || (snapshot.state === "creating" && maker && !hasEnded(maker))) {
        throw cannot(action, vm, "it is still being made");
      }
      for (const volume of snapshot.volumes) {
        if (!(await rbdSnapshot(cluster, volume, name))?.isProtected) continue;
        throw cannot(action, vm, `${volume}@${name} is protected. Flatten its clones, then use "rbd snap unprotect"`);
      }
      for (const volume of snapshot.volumes) checkNoVmHas(store, `${volume}@${name}`, `${action} VM "${vm.name}"`);
      await mustFinish(task);
      await task.save({ begun: true });
      await dropSnapshot(task, snapshot);
    }
    return `Removed snapshot "${name}" of VM "${vm.name}".`;
  },
});
