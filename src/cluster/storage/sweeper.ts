/**
 * Uploads and clones are built in scratch volumes, and get their real name only when they are whole. The work clears
 * its own scratch away. If its process is killed, its hold lapses, and the primary's sweeper does it.
 */

import { Loop } from "../../host/loop.ts";
import { messageOf } from "../../model/refusal.ts";
import { parseScratchName, type Scratch, scratchName, scratchSnapshotName } from "../../model/storage/names.ts";
import { PRIMARY, VOLUME_HOLDS } from "../../store/collections.ts";
import { primaryNode } from "../../store/leadership.ts";
import type { Cluster } from "../cluster.ts";
import { ignoreMissing, volumePools } from "./find.ts";

const SWEEP_INTERVAL_MS = 600_000;
/** Most holds end in order, and in bursts. */
const SWEEP_DELAY_MS = 2000;

async function scratchIn({ ceph }: Cluster, pool: string): Promise<Scratch[]> {
  const names = await ceph.volumes.list(pool).catch(ignoreMissing) ?? [];
  return names.flatMap((name) => parseScratchName(name) ?? []);
}

async function clear({ ceph }: Cluster, pool: string, found: Scratch[]): Promise<void> {
  const isUnplaced = (token: string): boolean => found.some((other) => other.token === token && other.role === "new");
  // While `new` is there, it shows that `old` has not been replaced. So `old` is dealt with first.
  for (const scratch of found.toSorted((a, b) => Number(b.role === "old") - Number(a.role === "old"))) {
    const { token, role, volume } = scratch;
    if (role === "old" && isUnplaced(token)) {
      const name = await ceph.volumes.info(pool, volume) ? `${volume}_${token}` : volume;
      await ceph.volumes.rename(pool, scratchName(scratch), name);
      continue;
    }
    if (role === "copy") await ceph.snapshots.remove(pool, volume, scratchSnapshotName(token)).catch(ignoreMissing);
    await ceph.volumes.remove(pool, scratchName(scratch)).catch(ignoreMissing);
  }
}

/** For `await using`, after the hold: clears away that hold's scratch however the work ends. */
export function scratchOf(cluster: Cluster, pool: string, token: string): AsyncDisposable {
  return {
    async [Symbol.asyncDispose]() {
      try {
        await clear(cluster, pool, (await scratchIn(cluster, pool)).filter((scratch) => scratch.token === token));
      } catch (error) {
        cluster.log.warn(`Leaving scratch volumes in pool "${pool}" to the sweeper: ${messageOf(error)}`);
      }
    },
  };
}

export async function sweepScratch(cluster: Cluster): Promise<void> {
  const { store, log } = cluster;
  const sweeps = (await volumePools(cluster)).map(async ({ name: pool }) => {
    const tokens = new Set((await scratchIn(cluster, pool)).map(({ token }) => token));
    if (tokens.size === 0) return;
    // A hold is made before its scratch, so one that is absent after this has ended.
    await store.catchUp();
    for (const { token } of store.list(VOLUME_HOLDS)) tokens.delete(token);
    const strays = (await scratchIn(cluster, pool)).filter(({ token }) => tokens.has(token));
    await clear(cluster, pool, strays);
    for (const stray of strays) log.info(`Cleared away ${pool}/${scratchName(stray)}, whose work was interrupted`);
  });
  await Promise.allSettled(sweeps);
  await Promise.all(sweeps);
}

export function startScratchSweeper(cluster: Cluster, node: string): { stop(): Promise<void> } {
  const { store, clock } = cluster;
  const loop = new Loop(cluster, "Sweeping scratch volumes", async () => {
    if (store.isCurrent && primaryNode(store) === node) await sweepScratch(cluster);
    return SWEEP_INTERVAL_MS;
  });
  let cancelWake = clock.after(SWEEP_DELAY_MS, () => loop.wake());
  const unsubscribe = store.subscribe((change) => {
    if (change && change.collection !== VOLUME_HOLDS && change.collection !== PRIMARY) return;
    cancelWake();
    cancelWake = clock.after(SWEEP_DELAY_MS, () => loop.wake());
  });
  return {
    stop() {
      unsubscribe();
      cancelWake();
      // A pass may be waiting for Ceph, and is safe to cut short.
      void loop.stop();
      return Promise.resolve();
    },
  };
}
