/**
 * Clears away scratch volumes that are in no open task's ledger: those of a task that an admin gave up, and those of a
 * request that release 1.1 did not finish.
 */

import { Loop } from "../../host/loop.ts";
import { hasEnded } from "../../model/records/task.ts";
import { parseScratchName, type Scratch, scratchName, scratchSnapshotName } from "../../model/storage/names.ts";
import { CLUSTER_LEVEL, PRIMARY, TASKS } from "../../store/collections.ts";
import { primaryNode } from "../../store/leadership.ts";
import { clusterLevel } from "../../store/level.ts";
import { CLAIMS_LEVEL } from "../claim/claims.ts";
import type { Cluster } from "../cluster.ts";
import { allEnded } from "../snapshot/volumes.ts";
import { ignoreMissing, volumePools } from "./find.ts";

const SWEEP_INTERVAL_MS = 600_000;

async function scratchIn({ ceph }: Cluster, pool: string): Promise<Scratch[]> {
  const names = await ceph.volumes.list(pool).catch(ignoreMissing) ?? [];
  return names.flatMap((name) => parseScratchName(name) ?? []);
}

async function clear({ ceph }: Cluster, pool: string, scratch: Scratch, all: Scratch[]): Promise<void> {
  const { token, role, volume } = scratch;
  if (role === "old") {
    const isTaken = await ceph.volumes.info(pool, volume) !== null;
    // While `new` is there, it shows that `old` has not been replaced.
    if (!isTaken || all.some((other) => other.volume === volume && other.role === "new")) {
      return await ceph.volumes.rename(pool, scratchName(scratch), isTaken ? `${volume}_${token}` : volume);
    }
  }
  if (role === "copy") await ceph.snapshots.remove(pool, volume, scratchSnapshotName(token)).catch(ignoreMissing);
  await ceph.volumes.remove(pool, scratchName(scratch)).catch(ignoreMissing);
}

async function sweepPool(cluster: Cluster, pool: string): Promise<void> {
  const { store, log } = cluster;
  const found = await scratchIn(cluster, pool);
  if (found.length === 0) return;
  // An entry is written before its volume is made, so one that is absent after this has ended.
  await store.catchUp();
  const keys = new Set(store.list(TASKS).flatMap((task) => hasEnded(task) ? [] : task.ledger.map(({ key }) => key)));
  const ended = new Set(found.map(({ token }) => token).filter((token) => !keys.has(token)));
  if (ended.size === 0) return;
  const isStray = ({ token }: Scratch): boolean => ended.has(token);
  const strays = (await scratchIn(cluster, pool)).filter(isStray);
  for (const stray of strays.toSorted((a, b) => Number(b.role === "old") - Number(a.role === "old"))) {
    await clear(cluster, pool, stray, strays);
  }
  const left = (await scratchIn(cluster, pool)).filter(isStray).map(scratchName);
  if (left.length > 0) throw new Error(`Ceph still lists ${left.join(", ")} in pool "${pool}"`);
  for (const stray of strays) log.info(`Cleared away ${pool}/${scratchName(stray)}, whose work was interrupted`);
}

export async function sweepScratch(cluster: Cluster): Promise<void> {
  await allEnded((await volumePools(cluster)).map(({ name }) => sweepPool(cluster, name)));
}

/** It runs on the primary, once no API of release 1.1 can be using scratch volumes. */
export function startSweeper(cluster: Cluster): { stop(): void } {
  const { store, node } = cluster;
  const loop = new Loop(cluster, "Sweeping scratch volumes", async () => {
    if (store.isCurrent && primaryNode(store) === node && clusterLevel(store) >= CLAIMS_LEVEL) {
      await sweepScratch(cluster);
    }
    return SWEEP_INTERVAL_MS;
  });
  const unsubscribe = store.subscribe((change) => {
    const task = change?.collection === TASKS ? store.entry(TASKS, change.key)?.value : undefined;
    const hasLeftSome = task && hasEnded(task) && task.ledger.length > 0;
    if (!change || change.collection === PRIMARY || change.collection === CLUSTER_LEVEL || hasLeftSome) loop.wake();
  });
  return {
    stop() {
      unsubscribe();
      // A pass may be waiting for Ceph, and is safe to cut short.
      void loop.stop();
    },
  };
}
