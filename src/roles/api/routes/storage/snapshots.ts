/** Snapshots of single volumes. */

import type { Cluster } from "../../../../cluster/cluster.ts";
import { findVolume } from "../../../../cluster/storage/find.ts";
import * as snapshots from "../../../../cluster/storage/snapshots.ts";
import type { VolumeSnapshotReply } from "../../../../protocol/replies/volume.ts";
import { limitTest, named, nonEmpty, sortedBy } from "../../request/matching.ts";
import { volumeSnapshotReply } from "../../replies/volume.ts";
import { implement } from "../../request/route.ts";
import { volumeIn } from "./volumes.ts";

type Names = Record<"pool" | "volume" | "snapshot", string>;

const quoted = ({ pool, volume, snapshot }: Names): string => `"${pool}/${volume}@${snapshot}"`;

async function replies({ ceph }: Cluster, found: snapshots.VolumeSnapshot[]): Promise<VolumeSnapshotReply[]> {
  const described: VolumeSnapshotReply[] = [];
  for (const one of sortedBy(found, ({ snapshot }) => snapshot.name)) {
    const info = await ceph.volumes.info(one.volume.pool, one.volume.name, one.snapshot.name);
    if (info) described.push(volumeSnapshotReply(one, info));
  }
  return described;
}

async function add(cluster: Cluster, names: Names, requestedBy: string) {
  await snapshots.addSnapshot(cluster, { ...names, requestedBy });
  return { message: `Added snapshot ${quoted(names)}.` };
}

export const snapshotRoutes = [
  implement("storage.snapshot.list", async ({ cluster, params: { pool, volume, limit } }) => {
    const isWanted = limitTest(limit);
    const filter = { pool: pool || undefined, name: (name: string) => !volume || name === volume };
    const found = (await snapshots.listSnapshots(cluster, filter)).filter(({ snapshot }) => isWanted(snapshot.name));
    return nonEmpty(await replies(cluster, found), "No snapshot was found.");
  }),
  implement("storage.snapshot.add", ({ cluster, params, caller }) => add(cluster, params, caller)),
  implement("storage.snapshot.get", async ({ cluster, path }) => {
    const all = await snapshots.snapshotsOf(cluster, await findVolume(cluster, volumeIn(path)));
    const found = named(all, path.snapshot, ({ snapshot }) => snapshot.name);
    return nonEmpty(await replies(cluster, found), `There is no snapshot ${quoted(path)}.`);
  }),
  implement("storage.snapshot.remove", async ({ cluster, path, caller }) => {
    await snapshots.removeSnapshot(cluster, { ...path, requestedBy: caller });
    return { message: `Removed snapshot ${quoted(path)}.` };
  }),
  implement("storage.snapshot.add-by-path", ({ cluster, path, caller }) => add(cluster, path, caller)),
  implement("storage.snapshot.rename", async ({ cluster, path, params: { new_name }, caller }) => {
    await snapshots.renameSnapshot(cluster, { ...path, requestedBy: caller }, new_name);
    return { message: `Renamed snapshot ${quoted(path)} to "${new_name}".` };
  }),
  implement("storage.snapshot.rollback", async ({ cluster, path, caller }) => {
    await snapshots.rollBackSnapshot(cluster, { ...path, requestedBy: caller });
    return { message: `Rolled back to snapshot ${quoted(path)}.` };
  }),
];
