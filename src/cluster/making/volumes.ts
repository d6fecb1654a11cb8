/**
 * Volumes that a task makes. Each is built under a scratch name, and its ID in Ceph is in the ledger before it gets its
 * real name. So nobody sees half of one, and one that somebody else has given that name is never taken for the task's.
 */

import type { EntryOf } from "../../model/records/ledger.ts";
import { Refusal } from "../../model/refusal.ts";
import { checkStorageName, scratchName, scratchSnapshotName, wholeSectors } from "../../model/storage/names.ts";
import { claimNow } from "../claim/claims.ts";
import { volumeClaims } from "../claim/resources.ts";
import { newKey, writeInLedger } from "../ledger/ledger.ts";
import { undo } from "../ledger/undo.ts";
import { checkStillThere, requireRbdSnapshot } from "../snapshot/volumes.ts";
import { copyData, fill } from "../storage/copy.ts";
import { checkVolumeIsNew, findVolume, pathOfVolume, volumeAt, type VolumeName } from "../storage/find.ts";
import { RoomMeter } from "../storage/room.ts";
import { checkIsWhole, checkNoVmRunsOn, onVolume } from "../storage/users.ts";
import type { Attempt } from "../task/task_kind.ts";

async function newScratch(task: Attempt, { pool, name }: VolumeName, role: "file" | "new"): Promise<EntryOf<"volume">> {
  const key = newKey(task);
  const scratch = scratchName({ token: key, role, volume: name });
  const entry = { type: "volume", key, pool, scratch, named: null, isBeingRemoved: false } as const;
  await writeInLedger(task, entry);
  return entry;
}

/** A name for a volume that goes when the task ends. `volume` is the one that it serves. */
export async function scratchVolume(task: Attempt, volume: VolumeName, role: "file" | "new"): Promise<VolumeName> {
  return { pool: volume.pool, name: (await newScratch(task, volume, role)).scratch };
}

/** `build` creates and fills the volume that it is told to. Several of these may run at once. */
export async function makeVolume(task: Attempt, volume: VolumeName, build: (at: VolumeName) => Promise<void>) {
  const { cluster, cluster: { ceph } } = task;
  const { pool, name } = volume;
  const [path, action] = [pathOfVolume(volume), onVolume("make", volume)];
  task.signal.throwIfAborted();
  checkStorageName(name, "volume");
  await claimNow(task, volumeClaims(path, "exclusive"), action, (reader) => checkNoVmRunsOn(reader, path, action));
  await checkVolumeIsNew(cluster, volume);
  const entry = await newScratch(task, volume, "new");
  await build({ pool, name: entry.scratch });
  const info = await ceph.volumes.info(pool, entry.scratch);
  if (!info) throw new Refusal("failed", `The volume "${path}" was removed while it was being made.`);
  await writeInLedger(task, { ...entry, named: { name, id: info.id } });
  await ceph.volumes.rename(pool, entry.scratch, name);
}

export function makeBlankVolume(task: Attempt, volume: VolumeName, sizeBytes: number): Promise<void> {
  return makeVolume(task, volume, (at) => task.cluster.ceph.volumes.create(at.pool, at.name, wholeSectors(sizeBytes)));
}

/** A small one, given as `pool/name`, that holds these bytes. */
export function makeVolumeWith(task: Attempt, volume: string, contents: Uint8Array): Promise<void> {
  const { ceph } = task.cluster;
  return makeVolume(task, volumeAt(volume), async (at) => {
    await ceph.volumes.create(at.pool, at.name, wholeSectors(contents.length));
    await using opened = await ceph.volumes.open(at.pool, at.name);
    await fill(opened, contents);
  });
}

/** An independent copy, in any pool, of a snapshot that the task's claims keep in being. */
export async function makeVolumeFromSnapshot(
  task: Attempt,
  volume: VolumeName,
  source: VolumeName,
  name: string,
  leastBytes = 0,
) {
  const { cluster, cluster: { ceph: { volumes } } } = task;
  const { info } = await findVolume(cluster, source);
  const snapshot = await requireRbdSnapshot(cluster, pathOfVolume(source), name);
  const room = await RoomMeter.start(cluster, onVolume("make", volume), volume.pool, { pastSafeLimit: true });
  await makeVolume(task, volume, async (at) => {
    await volumes.create(at.pool, at.name, Math.max(leastBytes, snapshot.sizeBytes), info);
    await using from = await volumes.open(source.pool, source.name, { snapshot: name });
    await using to = await volumes.open(at.pool, at.name);
    await copyData(task, from, to, room);
    await checkStillThere(cluster, pathOfVolume(source), snapshot);
  });
}

/** An independent copy of `source` as it is at one instant, in any pool. */
export async function makeCopiedVolume(task: Attempt, volume: VolumeName, source: VolumeName): Promise<void> {
  const [path, action, key] = [pathOfVolume(source), onVolume("copy", source), newKey(task)];
  await claimNow(task, volumeClaims(path, "shared"), action, (reader) => checkIsWhole(reader, path, action));
  await findVolume(task.cluster, source);
  const snapshot = scratchSnapshotName(key);
  await writeInLedger(task, { type: "volume-snapshot", key, volume: path, snapshot });
  await task.cluster.ceph.snapshots.create(source.pool, source.name, snapshot);
  await makeVolumeFromSnapshot(task, volume, source, snapshot);
  await undo(task, (entry) => entry.key === key);
}
