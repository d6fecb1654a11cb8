/** Removes VM snapshots: one by itself, or all with their VM. */

import { z } from "zod";
import type { VmSnapshot } from "../../model/records/snapshot.ts";
import { hasEnded } from "../../model/records/task.ts";
import type { Vm } from "../../model/records/vm.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { TASKS, VM_SNAPSHOTS } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import { ignoreMissing } from "../storage/find.ts";
import { cannot, findVm } from "../vm/find.ts";
import { lockVm } from "./locks.ts";
import { noSuchSnapshot, putSnapshot, snapshotKey, snapshotRecordsOf } from "./records.ts";
import { allEnded, rbdSnapshot } from "./volumes.ts";
import { vmTask } from "./work.ts";

export async function removeRbdSnapshots(cluster: Cluster, volumes: readonly string[], name: string): Promise<void> {
  await allEnded(volumes.map(async (volume) => {
    if (!await rbdSnapshot(cluster, volume, name)) return;
    await cluster.ceph.snapshots.remove(...poolAndName(volume), name).catch(ignoreMissing);
  }));
}

/** It stops being shown first, and its record goes last, so a removal that is interrupted can be repeated. */
export async function dropSnapshot(cluster: Cluster, snapshot: VmSnapshot): Promise<void> {
  const { store } = cluster;
  const key = snapshotKey(snapshot.vmUuid, snapshot.name);
  await store.transact((transaction) => {
    const present = transaction.get(VM_SNAPSHOTS, key);
    if (present) putSnapshot(transaction, { ...present, state: "removing" });
  });
  await removeRbdSnapshots(cluster, snapshot.volumes, snapshot.name);
  await store.transact((transaction) => transaction.delete(VM_SNAPSHOTS, key));
}

/** For a VM that is being removed. With `keepInCeph`, they live on as plain snapshots of its volumes. */
export async function dropSnapshotsOf(cluster: Cluster, vm: Vm, { keepInCeph }: { keepInCeph: boolean }) {
  const { store } = cluster;
  for (const snapshot of snapshotRecordsOf(store, vm.uuid)) {
    if (!keepInCeph) await dropSnapshot(cluster, snapshot);
    else await store.transact((transaction) => transaction.delete(VM_SNAPSHOTS, snapshotKey(vm.uuid, snapshot.name)));
  }
}

export const removeSnapshotTask = vmTask({
  name: "vm.remove_snapshot",
  params: z.object({ domain: z.string(), snapshot_name: z.string() }),
  async run(task, { domain, snapshot_name: name }) {
    const { cluster, cluster: { store } } = task;
    await lockVm(task, domain);
    const vm = findVm(store, domain);
    const snapshot = store.get(VM_SNAPSHOTS, snapshotKey(vm.uuid, name));
    // An earlier attempt may have got to the end.
    if (!snapshot && !task.checkpoint) throw noSuchSnapshot(vm, name);
    if (snapshot) {
      const action = `remove the snapshot "${name}" of`;
      const maker = snapshot.state === "creating" && snapshot.task !== null && store.get(TASKS, snapshot.task);
      if (snapshot.state === "receiving" || (maker && !hasEnded(maker))) {
        throw cannot(action, vm, "it is still being made");
      }
      for (const volume of snapshot.volumes) {
        if (!(await rbdSnapshot(cluster, volume, name))?.isProtected) continue;
        throw cannot(action, vm, `${volume}@${name} is protected. Flatten its clones, then use "rbd snap unprotect"`);
      }
      await task.save({ begun: true });
      await dropSnapshot(cluster, snapshot);
    }
    return `Removed snapshot "${name}" of VM "${vm.name}".`;
  },
});
