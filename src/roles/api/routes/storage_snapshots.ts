/** Snapshots of single volumes. */

import { z } from "@hono/zod-openapi";
import type { Cluster } from "../../../cluster/cluster.ts";
import { findVolume } from "../../../cluster/storage/find.ts";
import * as snapshots from "../../../cluster/storage/snapshots.ts";
import { limitTest, named, nonEmpty, sortedBy } from "../request/matching.ts";
import { type VolumeSnapshotReply, volumeSnapshotReply, volumeSnapshotSchema } from "../replies/volume.ts";
import { messageSchema, route } from "../request/route.ts";
import { volumeIn } from "./storage_volumes.ts";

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

async function add(cluster: Cluster, names: Names) {
  await snapshots.addSnapshot(cluster, volumeIn(names), names.snapshot);
  return { message: `Added snapshot ${quoted(names)}.` };
}

export const snapshotRoutes = [
  route({
    method: "get",
    path: "/storage/ceph/snapshot",
    role: "viewer",
    summary: "List the snapshots of volumes",
    params: { pool: z.string().optional(), volume: z.string().optional(), limit: z.string().optional() },
    stateless: true,
    reply: z.array(volumeSnapshotSchema),
    async handle({ cluster, params: { pool, volume, limit } }) {
      const isWanted = limitTest(limit);
      const filter = { pool: pool || undefined, name: (name: string) => !volume || name === volume };
      const found = (await snapshots.listSnapshots(cluster, filter)).filter(({ snapshot }) => isWanted(snapshot.name));
      return nonEmpty(await replies(cluster, found), "No snapshot was found.");
    },
  }),
  route({
    method: "post",
    path: "/storage/ceph/snapshot",
    role: "admin",
    summary: "Take a snapshot of a volume",
    params: { pool: z.string(), volume: z.string(), snapshot: z.string() },
    reply: messageSchema,
    handle: ({ cluster, params }) => add(cluster, params),
  }),
  route({
    method: "get",
    path: "/storage/ceph/snapshot/{pool}/{volume}/{snapshot}",
    role: "viewer",
    summary: "Show a snapshot of a volume",
    stateless: true,
    reply: z.array(volumeSnapshotSchema),
    async handle({ cluster, path }) {
      const all = await snapshots.snapshotsOf(cluster, await findVolume(cluster, volumeIn(path)));
      const found = named(all, path.snapshot, ({ snapshot }) => snapshot.name);
      return nonEmpty(await replies(cluster, found), `There is no snapshot ${quoted(path)}.`);
    },
  }),
  route({
    method: "delete",
    path: "/storage/ceph/snapshot/{pool}/{volume}/{snapshot}",
    role: "admin",
    summary: "Remove a snapshot of a volume",
    reply: messageSchema,
    async handle({ cluster, path }) {
      await snapshots.removeSnapshot(cluster, volumeIn(path), path.snapshot);
      return { message: `Removed snapshot ${quoted(path)}.` };
    },
  }),
  route({
    method: "post",
    path: "/storage/ceph/snapshot/{pool}/{volume}/{snapshot}",
    role: "admin",
    summary: "Take a snapshot of a volume",
    reply: messageSchema,
    handle: ({ cluster, path }) => add(cluster, path),
  }),
  route({
    method: "put",
    path: "/storage/ceph/snapshot/{pool}/{volume}/{snapshot}",
    role: "admin",
    summary: "Rename a snapshot of a volume",
    params: { new_name: z.string() },
    reply: messageSchema,
    async handle({ cluster, path, params: { new_name } }) {
      await snapshots.renameSnapshot(cluster, volumeIn(path), path.snapshot, new_name);
      return { message: `Renamed snapshot ${quoted(path)} to "${new_name}".` };
    },
  }),
  route({
    method: "post",
    path: "/storage/ceph/snapshot/{pool}/{volume}/{snapshot}/rollback",
    role: "admin",
    summary: "Put a volume back to how it was at a snapshot",
    reply: messageSchema,
    async handle({ cluster, path }) {
      await snapshots.rollBackSnapshot(cluster, volumeIn(path), path.snapshot);
      return { message: `Rolled back to snapshot ${quoted(path)}.` };
    },
  }),
];
