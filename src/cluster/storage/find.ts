/** Finds pools, volumes and snapshots. Ceph is the truth: nothing about them is kept anywhere else. */

import type { Pool } from "../../host/ceph/ceph_cluster.ts";
import type { SnapshotInfo, VolumeInfo } from "../../host/ceph/ceph_volumes.ts";
import { Refusal } from "../../model/refusal.ts";
import { isScratch, poolAndName } from "../../model/storage/names.ts";
import type { Cluster } from "../cluster.ts";

type WithCeph = Pick<Cluster, "ceph">;

export interface VolumeName {
  pool: string;
  name: string;
}

export interface Volume extends VolumeName {
  info: VolumeInfo;
}

/** Picks names. Left out, it picks all. */
export interface VolumeFilter {
  pool?: string;
  name?(name: string): boolean;
}

const VOLUMES_READ_AT_ONCE = 4;

export const pathOfVolume = ({ pool, name }: VolumeName): string => `${pool}/${name}`;

export function volumeAt(path: string): VolumeName {
  const [pool, name] = poolAndName(path);
  return { pool, name };
}

/** For `catch`: something that has just been removed is no error. */
export function ignoreMissing(error: unknown): undefined {
  if (error instanceof Refusal && error.kind === "missing") return undefined;
  throw error;
}

export async function volumePools({ ceph }: WithCeph): Promise<Pool[]> {
  return (await ceph.pools.list()).filter((pool) => pool.holdsVolumes);
}

export async function onlyPool(cluster: WithCeph): Promise<string> {
  const names = (await volumePools(cluster)).map(({ name }) => name);
  if (names.length === 1) return names[0]!;
  if (names.length === 0) throw new Refusal("invalid", `There is no pool. "pvc storage pool add" makes one.`);
  throw new Refusal("invalid", `There are several pools: ${names.join(", ")}. Choose one with --pool.`);
}

export async function findPool(cluster: WithCeph, name: string): Promise<Pool> {
  const pool = (await volumePools(cluster)).find((pool) => pool.name === name);
  if (!pool) throw new Refusal("missing", `There is no pool "${name}". "pvc storage pool list" shows them.`);
  return pool;
}

export async function findVolume(cluster: WithCeph, volume: VolumeName): Promise<Volume> {
  const { pool, name } = volume;
  const info = name === "" || isScratch(name) ? null : await cluster.ceph.volumes.info(pool, name);
  if (info) return { pool, name, info };
  await findPool(cluster, pool);
  throw new Refusal("missing", `There is no volume "${pool}/${name}". "pvc storage volume list" shows them.`);
}

export async function checkVolumeIsNew({ ceph }: WithCeph, { pool, name }: VolumeName): Promise<void> {
  if (!await ceph.volumes.info(pool, name)) return;
  throw new Refusal("invalid", `The volume "${pool}/${name}" already exists. Choose another name.`);
}

export async function findSnapshot(cluster: WithCeph, volume: VolumeName, name: string): Promise<SnapshotInfo> {
  await findVolume(cluster, volume);
  const found = (await cluster.ceph.snapshots.list(volume.pool, volume.name)).find((one) => one.name === name);
  if (found && !isScratch(name)) return found;
  const advice = `"pvc storage volume snapshot list" shows them.`;
  throw new Refusal("missing", `There is no snapshot "${pathOfVolume(volume)}@${name}". ${advice}`);
}

export async function volumeNames(cluster: WithCeph, filter: VolumeFilter = {}): Promise<VolumeName[]> {
  const pools = filter.pool === undefined ? await volumePools(cluster) : [await findPool(cluster, filter.pool)];
  const lists = await Promise.all(pools.map(async ({ name: pool }) => {
    const names = await cluster.ceph.volumes.list(pool).catch(ignoreMissing) ?? [];
    return names.filter((name) => !isScratch(name) && (filter.name?.(name) ?? true)).map((name) => ({ pool, name }));
  }));
  return lists.flat().sort((a, b) => a.name < b.name ? -1 : a.name > b.name ? 1 : 0);
}

/** Reads something about each volume, a few at a time, and keeps their order. */
export async function readEach<T>(volumes: VolumeName[], read: (volume: VolumeName) => Promise<T[]>): Promise<T[]> {
  const results: T[][] = [];
  const queue = volumes.entries();
  await Promise.all(Array.from({ length: VOLUMES_READ_AT_ONCE }, async () => {
    for (const [index, volume] of queue) results[index] = await read(volume).catch(ignoreMissing) ?? [];
  }));
  return results.flat();
}

export async function listVolumes(cluster: WithCeph, filter?: VolumeFilter): Promise<Volume[]> {
  return readEach(await volumeNames(cluster, filter), async ({ pool, name }) => {
    const info = await cluster.ceph.volumes.info(pool, name);
    return info ? [{ pool, name, info }] : [];
  });
}
