/** Keeps work from filling a pool: before it begins, and while it writes. */

import type { Pool } from "../../host/ceph/ceph_cluster.ts";
import type { OpenVolume } from "../../host/ceph/ceph_volumes.ts";
import type { WritableVolume } from "../../host/ceph/volume_streams.ts";
import { sleep } from "../../host/clock.ts";
import { Refusal, withForce } from "../../model/refusal.ts";
import { formatSize } from "../../model/values/size.ts";
import { LAST_POOL_FRACTION, SAFE_POOL_FRACTION, safeRoomBytes } from "../../policy/pool_room.ts";
import type { Cluster } from "../cluster.ts";
import { findPool } from "./find.ts";

const FIRST_FIGURES_MS = 20_000;
const POLL_MS = 500;
const LOOK_AGAIN_MS = 2000;

export async function roomBytes({ ceph, clock }: Cluster, pool: Pool, fraction = SAFE_POOL_FRACTION): Promise<number> {
  for (const deadlineMs = clock.monotonicMs() + FIRST_FIGURES_MS; clock.monotonicMs() < deadlineMs;) {
    const usage = (await ceph.pools.usage()).get(pool.name);
    if (usage && usage.storedBytes + usage.freeBytes > 0) return safeRoomBytes(usage, fraction);
    // For its first seconds, a pool has no figures of its own, and a new cluster has none at all.
    const { totalBytes, freeBytes } = await ceph.cluster.summary();
    if (totalBytes > 0) return safeRoomBytes({ storedBytes: 0, freeBytes: freeBytes / pool.copies }, fraction);
    await sleep(clock, POLL_MS);
  }
  throw new Refusal("unavailable", `Ceph reports no space for pool "${pool.name}". Check that its OSDs are up.`);
}

function noRoom(action: string, pool: string, fraction: number, addedBytes: number, roomBytes: number): Refusal {
  return new Refusal(
    "invalid",
    `Cannot ${action}: ${formatSize(addedBytes)} more would fill pool "${pool}" past ${fraction * 100}%, and ` +
      `${formatSize(roomBytes)} is left below that. Free some space, add OSDs, or raise its quota if it has one.`,
    { code: "no-room", remedy: fraction === SAFE_POOL_FRACTION ? withForce("go past 80%") : undefined },
  );
}

/** The 80% rule. `action` completes "Cannot …". */
export async function checkRoom(
  cluster: Cluster,
  action: string,
  { pool, addedBytes, force }: { pool: string; addedBytes: number; force: boolean },
): Promise<void> {
  const found = await findPool(cluster, pool);
  const room = force ? Infinity : await roomBytes(cluster, found);
  if (addedBytes > room) throw noRoom(action, pool, SAFE_POOL_FRACTION, addedBytes, room);
}

/** Counts the data that one piece of work writes. Ceph's figures lag, so they serve only to notice other writers. */
export class RoomMeter {
  #countedBytes = 0;
  #roomBytes: number;
  #lookedAtMs: number;

  private constructor(
    private readonly cluster: Cluster,
    private readonly action: string,
    private readonly pool: Pool,
    private readonly fraction: number,
    roomBytes: number,
  ) {
    this.#roomBytes = roomBytes;
    this.#lookedAtMs = cluster.clock.monotonicMs();
  }

  /** With `pastSafeLimit`, the work may go past 80%, as when it has been admitted by its size, or is forced. */
  static async start(cluster: Cluster, action: string, pool: string, { pastSafeLimit }: { pastSafeLimit: boolean }) {
    const [found, fraction] = [await findPool(cluster, pool), pastSafeLimit ? LAST_POOL_FRACTION : SAFE_POOL_FRACTION];
    return new RoomMeter(cluster, action, found, fraction, await roomBytes(cluster, found, fraction));
  }

  /** Throws if there is no room for this much more. */
  count(byteCount: number): void {
    const nowMs = this.cluster.clock.monotonicMs();
    if (nowMs - this.#lookedAtMs > LOOK_AGAIN_MS) {
      this.#lookedAtMs = nowMs;
      roomBytes(this.cluster, this.pool, this.fraction).then((room) => {
        this.#roomBytes = Math.min(this.#roomBytes, this.#countedBytes + room);
      }, () => {});
    }
    if (this.#countedBytes + byteCount > this.#roomBytes) throw this.#refusal(byteCount, this.#roomBytes);
    this.#countedBytes += byteCount;
  }

  /** The same volume, whose writes are counted. */
  counting(volume: OpenVolume): WritableVolume {
    return {
      write: async (offset, data) => {
        this.count(data.length);
        await volume.write(offset, data);
      },
      zero: (offset, length) => volume.zero(offset, length),
      flush: () => volume.flush(),
    };
  }

  /** For another program, which will write `byteCount` in all. Its signal aborts if others use the room up meanwhile. */
  async watching(byteCount: number, signal: AbortSignal, write: (signal: AbortSignal) => Promise<void>): Promise<void> {
    this.count(byteCount);
    const [full, ended] = [new AbortController(), new AbortController()];
    void (async () => {
      while (await sleep(this.cluster.clock, LOOK_AGAIN_MS, ended.signal).then(() => !ended.signal.aborted)) {
        if (await roomBytes(this.cluster, this.pool, this.fraction).catch(() => 1) === 0) {
          full.abort(this.#refusal(0, 0));
        }
      }
    })();
    try {
      await write(AbortSignal.any([signal, full.signal]));
    } finally {
      ended.abort();
    }
  }

  #refusal(byteCount: number, roomBytes: number): Refusal {
    return noRoom(this.action, this.pool.name, this.fraction, this.#countedBytes + byteCount, roomBytes);
  }
}
