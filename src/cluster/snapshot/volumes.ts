/** The volumes under a VM snapshot, which records name as `pool/name`. */

import type { SnapshotInfo } from "../../host/ceph/ceph_volumes.ts";
import { ipOf } from "../../host/ceph/rados_client.ts";
import { sleep } from "../../host/clock.ts";
import { Refusal } from "../../model/refusal.ts";
import { poolAndName } from "../../model/storage/names.ts";
import type { Cluster } from "../cluster.ts";
import { ignoreMissing } from "../storage/find.ts";

/** Ceph takes 30 s to forget a client that was killed. */
const CLOSE_PATIENCE_MS = 45_000;
const POLL_MS = 500;

export async function rbdSnapshot({ ceph }: Cluster, volume: string, name: string): Promise<SnapshotInfo | undefined> {
  const snapshots = await ceph.snapshots.list(...poolAndName(volume)).catch(ignoreMissing);
  return snapshots?.find((snapshot) => snapshot.name === name);
}

export async function requireRbdSnapshot(cluster: Cluster, volume: string, name: string): Promise<SnapshotInfo> {
  const snapshot = await rbdSnapshot(cluster, volume, name);
  if (snapshot) return snapshot;
  throw new Refusal("invalid", `The snapshot ${volume}@${name} is gone from Ceph. Use another, or take a new one.`);
}

/** A snapshot that is removed while it is being read gives zeros and no error. */
export async function checkStillThere(cluster: Cluster, volume: string, { id, name }: SnapshotInfo): Promise<void> {
  if ((await rbdSnapshot(cluster, volume, name))?.id === id) return;
  throw new Refusal("failed", `The snapshot ${volume}@${name} was removed while it was being read.`);
}

/** Gives a client that has died the time to be forgotten. What follows is refused if a live one stays. */
export async function untilClosed({ ceph, clock }: Cluster, volume: string, signal?: AbortSignal): Promise<void> {
  for (const deadlineMs = clock.monotonicMs() + CLOSE_PATIENCE_MS; clock.monotonicMs() < deadlineMs;) {
    signal?.throwIfAborted();
    if (!(await ceph.volumes.watchers(...poolAndName(volume)).catch(ignoreMissing))?.length) return;
    await sleep(clock, POLL_MS, signal);
  }
}

/** `action` completes "Cannot …". */
export async function requireClosed(
  cluster: Cluster,
  volume: string,
  action: string,
  signal: AbortSignal,
): Promise<void> {
  await untilClosed(cluster, volume, signal);
  const [client] = await cluster.ceph.volumes.watchers(...poolAndName(volume));
  if (client) {
    throw new Refusal("invalid", `Cannot ${action}: ${volume} is open on ${ipOf(client)}. Stop what uses it.`);
  }
}

/** Like `Promise.all`, but nothing is still under way when it rejects. */
export async function allEnded<T>(work: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}
