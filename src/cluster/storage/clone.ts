/** Makes an independent copy of a volume, as it is at one instant. */

import type { OpenVolume } from "../../host/ceph/ceph_volumes.ts";
import { readRanges, VolumeWriter } from "../../host/ceph/volume_streams.ts";
import { checkStorageName, scratchName, scratchSnapshotName } from "../../model/storage/names.ts";
import type { Cluster } from "../cluster.ts";
import { checkVolumeIsNew, findVolume, pathOfVolume, type VolumeName } from "./find.ts";
import { holdVolume } from "./holds.ts";
import { checkRoom } from "./room.ts";
import { scratchOf } from "./sweeper.ts";

/** `target` must hold only zeros. */
export async function copyData(source: OpenVolume, target: OpenVolume, signal?: AbortSignal): Promise<void> {
  async function* dataRanges() {
    for await (const change of source.changes()) if (change.hasData) yield change;
  }
  const writer = new VolumeWriter(target, { isBlank: true });
  for await (const { offset, data } of readRanges(source, dataRanges())) {
    signal?.throwIfAborted();
    await writer.write(offset, data);
  }
  await writer.finish();
}

export async function cloneVolume(
  cluster: Cluster,
  volume: VolumeName,
  { newName, force }: { newName: string; force: boolean },
): Promise<void> {
  const { volumes, snapshots } = cluster.ceph;
  const { pool, name, info } = await findVolume(cluster, volume);
  const clone = { pool, name: checkStorageName(newName, "volume") };
  await checkVolumeIsNew(cluster, clone);
  await checkRoom(cluster, `clone volume "${pathOfVolume(volume)}"`, { pool, addedBytes: info.sizeBytes, force });

  await using hold = await holdVolume(cluster, clone, { action: "make", purpose: "cloned", allows: "stopped VMs" });
  await using _scratch = scratchOf(cluster, pool, hold.token);
  const copy = scratchName({ token: hold.token, role: "copy", volume: name });
  const snapshot = scratchSnapshotName(hold.token);
  // The copy comes first: it is what leads the sweeper to the snapshot.
  await volumes.create(pool, copy, info.sizeBytes, info);
  await snapshots.create(pool, name, snapshot);
  {
    await using source = await volumes.open(pool, name, { snapshot });
    await using target = await volumes.open(pool, copy);
    if (source.sizeBytes !== target.sizeBytes) await target.resize(source.sizeBytes);
    await copyData(source, target);
  }
  // This fails if the source was removed or replaced meanwhile, in which case the copy may be incomplete.
  await snapshots.remove(pool, name, snapshot);
  await hold.confirm();
  await volumes.rename(pool, copy, newName);
}
