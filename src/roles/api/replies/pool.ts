/** Pools on the wire. */

import type { PoolListing } from "../../../cluster/storage/pools.ts";
import type { PoolReply } from "../../../protocol/replies/pool.ts";

/** A figure that Ceph does not have yet is 0. */
export function poolReply({ usage, objects, ...pool }: PoolListing): PoolReply {
  return {
    name: pool.name,
    volume_count: pool.volumeCount,
    tier: pool.deviceClass ?? "default",
    pgs: String(pool.pgs),
    copies: pool.copies,
    mincopies: pool.minCopies,
    stats: {
      id: pool.id,
      stored_bytes: usage?.storedBytes ?? 0,
      free_bytes: usage?.freeBytes ?? 0,
      used_bytes: usage?.usedBytes ?? 0,
      used_percent: usage?.usedFraction ?? 0,
      num_objects: usage?.objects ?? 0,
      num_object_clones: objects?.clones ?? 0,
      num_object_copies: objects?.copies ?? 0,
      num_objects_missing_on_primary: objects?.missingOnPrimary ?? 0,
      num_objects_unfound: objects?.unfound ?? 0,
      num_objects_degraded: objects?.degraded ?? 0,
      read_ops: usage?.reads ?? 0,
      read_bytes: usage?.readBytes ?? 0,
      write_ops: usage?.writes ?? 0,
      write_bytes: usage?.writtenBytes ?? 0,
    },
  };
}
