/** Volumes and their snapshots on the wire. `stats` is what `rbd info --format json` prints. */

import type { Volume } from "../../../cluster/storage/find.ts";
import type { VolumeSnapshot } from "../../../cluster/storage/snapshots.ts";
import type { VolumeInfo } from "../../../host/ceph/ceph_volumes.ts";
import { formatSize } from "../../../model/values/size.ts";
import type { VolumeReply, VolumeSnapshotReply, VolumeStats } from "../../../protocol/replies/volume.ts";

/** In the order of their bits. */
const FEATURES = [
  ...["layering", "striping", "exclusive-lock", "object-map", "fast-diff", "deep-flatten", "journaling"],
  ...["data-pool", "operations", "migrating", "non-primary", "dirty-cache"],
];
const OPERATION_FEATURES = ["clone-parent", "clone-child", "group", "snap-trash"];
const FLAGS = ["object map invalid", "fast diff invalid"];

const namesIn = (mask: number, names: string[]): string[] => names.filter((_, bit) => mask & (1 << bit));

/** As C's `ctime` writes it: `Mon Jan  5 10:00:00 2026`. */
function ctime(ms: number): string {
  const [weekday, month, day, year, time] = new Date(ms).toString().split(" ");
  return `${weekday} ${month} ${String(Number(day)).padStart(2)} ${time} ${year}`;
}

function statsOf(name: string, info: VolumeInfo): VolumeStats {
  return {
    name,
    id: info.id,
    size: info.sizeBytes,
    objects: info.objectCount,
    order: Math.log2(info.objectBytes),
    object_size: info.objectBytes,
    snapshot_count: info.snapshotCount,
    block_name_prefix: info.blockNamePrefix,
    format: 2,
    features: namesIn(info.features, FEATURES),
    op_features: namesIn(info.operationFeatures, OPERATION_FEATURES),
    flags: namesIn(info.flags, FLAGS),
    create_timestamp: ctime(info.createdMs),
    access_timestamp: ctime(info.accessedMs),
    modify_timestamp: ctime(info.modifiedMs),
  };
}

export function volumeReply({ pool, name, info }: Volume): VolumeReply {
  return {
    name,
    pool,
    stats: { ...statsOf(name, info), size: formatSize(info.sizeBytes), size_bytes: info.sizeBytes },
  };
}

/** `info` describes the volume as of the snapshot. */
export function volumeSnapshotReply({ volume, snapshot }: VolumeSnapshot, info: VolumeInfo): VolumeSnapshotReply {
  return {
    pool: volume.pool,
    volume: volume.name,
    snapshot: snapshot.name,
    stats: {
      ...statsOf(volume.name, info),
      create_timestamp: ctime(snapshot.createdMs),
      protected: `${snapshot.isProtected}`,
    },
  };
}
