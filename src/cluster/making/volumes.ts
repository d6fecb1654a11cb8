/**
 * Volumes that a task makes, and can unmake. Each is built under a scratch name, and its ID in Ceph is recorded before
 * it gets its real name. So a volume that somebody else has given that name is never taken for the task's.
 */

import type { MadeVolume } from "../../model/records/task.ts";
import { Refusal } from "../../model/refusal.ts";
import { checkStorageName, poolAndName, scratchName, scratchSnapshotName } from "../../model/storage/names.ts";
import { untilClosed } from "../snapshot/volumes.ts";
import { copyData } from "../storage/clone.ts";
import { checkVolumeIsNew, findVolume, ignoreMissing, pathOfVolume, type VolumeName } from "../storage/find.ts";
import { holdVolume } from "../storage/holds.ts";
import { wholeSectors } from "../storage/volumes.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { usersOfVolume } from "../vm/conflicts.ts";
import { changeMade, madeBy } from "../ledger/ledger.ts";

/** Where a volume is built. */
export interface Workplace extends VolumeName {
  /** Takes a snapshot of another volume and returns its name. It is removed when the building has ended. */
  snapshotOf(source: VolumeName): Promise<string>;
}

function record(task: TaskRun, entry: MadeVolume): Promise<void> {
  return task.cluster.store.transact((transaction) => {
    const others = madeBy(transaction, task).volumes.filter(({ token }) => token !== entry.token);
    changeMade(transaction, task, { volumes: [...others, entry] });
  });
}

/** `build` creates and fills the volume that it is told to. Several of these may run at once. */
export async function makeVolume(task: TaskRun, volume: VolumeName, build: (at: Workplace) => Promise<void>) {
  const { cluster, cluster: { ceph } } = task;
  const { pool, name } = volume;
  task.signal.throwIfAborted();
  checkStorageName(name, "volume");
  await checkVolumeIsNew(cluster, volume);
  await using hold = await holdVolume(cluster, volume, { action: "make", purpose: "made", allows: "stopped VMs" });
  const { token } = hold;
  const scratch = scratchName({ token, role: "new", volume: name });
  const entry: MadeVolume = { pool, name, token, id: null, sources: [], removing: false };
  await record(task, entry);
  await build({
    pool,
    name: scratch,
    async snapshotOf(source) {
      entry.sources = [...entry.sources, pathOfVolume(source)];
      await record(task, entry);
      await ceph.snapshots.create(source.pool, source.name, scratchSnapshotName(token));
      return scratchSnapshotName(token);
    },
  });
  // This fails if a source was removed or replaced meanwhile, in which case the copy may be incomplete.
  for (const source of entry.sources) await ceph.snapshots.remove(...poolAndName(source), scratchSnapshotName(token));
  const info = await ceph.volumes.info(pool, scratch);
  if (!info) throw new Refusal("failed", `The volume "${pool}/${name}" was removed while it was being made.`);
  await record(task, { ...entry, id: info.id });
  await ceph.volumes.rename(pool, scratch, name);
}

export function makeBlankVolume(task: TaskRun, volume: VolumeName, sizeBytes: number): Promise<void> {
  return makeVolume(task, volume, (at) => task.cluster.ceph.volumes.create(at.pool, at.name, wholeSectors(sizeBytes)));
}

/** An independent copy of `source` as it is at one instant, in any pool. */
export async function makeCopiedVolume(task: TaskRun, volume: VolumeName, source: VolumeName): Promise<void> {
  const { volumes } = task.cluster.ceph;
  const { info } = await findVolume(task.cluster, source);
  await makeVolume(task, volume, async (at) => {
    await using from = await volumes.open(source.pool, source.name, { snapshot: await at.snapshotOf(source) });
    await volumes.create(at.pool, at.name, from.sizeBytes, info);
    await using to = await volumes.open(at.pool, at.name);
    await copyData(from, to, task.signal);
  });
}

async function removeOwn({ cluster, signal }: TaskRun, { pool, name }: VolumeName): Promise<void> {
  const { ceph } = cluster;
  // This bars a worker that only seems dead from writing on, and makes Ceph forget a dead one at once.
  if ((await ceph.volumes.watchers(pool, name).catch(ignoreMissing))?.length) {
    await ceph.fencing.breakLocks(`${pool}/${name}`);
    await untilClosed(cluster, `${pool}/${name}`, signal);
  }
  await ceph.volumes.remove(pool, name).catch(ignoreMissing);
}

/** Removes one volume of the task's, unless a VM that is not the task's has it by now. */
export async function unmakeVolume(task: TaskRun, entry: MadeVolume): Promise<void> {
  const { ceph, store } = task.cluster;
  const { pool, name, token, id, sources } = entry;
  await removeOwn(task, { pool, name: scratchName({ token, role: "new", volume: name }) });
  for (const source of sources) {
    await ceph.snapshots.remove(...poolAndName(source), scratchSnapshotName(token)).catch(ignoreMissing);
  }
  if (id === null) return;
  const info = await ceph.volumes.info(pool, name);
  // A volume whose removal was interrupted is still listed, though it can no longer be opened.
  if (info ? info.id !== id : !entry.removing) return;
  const user = usersOfVolume(store, pathOfVolume(entry)).find(({ uuid }) => uuid !== madeBy(store, task).vmUuid);
  if (user) return task.note(`The volume ${pathOfVolume(entry)} is kept: VM "${user.name}" has it.`);
  await record(task, { ...entry, removing: true });
  await removeOwn(task, entry);
}
