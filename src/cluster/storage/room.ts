/** Applies the 80% rule to a request for more space. */

import { sleep } from "../../host/clock.ts";
import type { Pool } from "../../host/ceph/ceph_cluster.ts";
import { Refusal } from "../../model/refusal.ts";
import { formatSize } from "../../model/values/size.ts";
import { safeRoomBytes } from "../../policy/pool_room.ts";
import type { Cluster } from "../cluster.ts";
import { findPool } from "./find.ts";

const FIRST_FIGURES_MS = 20_000;
const POLL_MS = 500;

export async function roomBytes({ ceph, clock }: Cluster, pool: Pool): Promise<number> {
  for (const deadlineMs = clock.monotonicMs() + FIRST_FIGURES_MS; clock.monotonicMs() < deadlineMs;) {
    const usage = (await ceph.pools.usage()).get(pool.name);
    if (usage && usage.storedBytes + usage.freeBytes > 0) return safeRoomBytes(usage);
    // For its first seconds, a pool has no figures of its own, and a new cluster has none at all.
    const { totalBytes, freeBytes } = await ceph.cluster.summary();
    if (totalBytes > 0) return safeRoomBytes({ storedBytes: 0, freeBytes: freeBytes / pool.copies });
    await sleep(clock, POLL_MS);
  }
  throw new Refusal("unavailable", `Ceph reports no space for pool "${pool.name}". Check that its OSDs are up.`);
}

/** `action` completes "Cannot …". */
export async function checkRoom(
  cluster: Cluster,
  action: string,
  { pool, addedBytes, force }: { pool: string; addedBytes: number; force: boolean },
): Promise<void> {
  const found = await findPool(cluster, pool);
  const room = force ? Infinity : await roomBytes(cluster, found);
  if (addedBytes <= room) return;
  throw new Refusal(
    "invalid",
    `Cannot ${action}: ${formatSize(addedBytes)} more would fill pool "${pool}" past 80%, and ${formatSize(room)} ` +
      "is left below that. Free some space, add OSDs, or use --force.",
  );
}
