/** The calls on volumes. */

import type { CephVolumes, VolumeInfo } from "../../../src/host/ceph/ceph_volumes.ts";
import type { CephTwin } from "./ceph.ts";
import type { Caller } from "./connection.ts";
import { Content } from "./content.ts";
import { openVolume } from "./open_volume.ts";
import { invalid } from "./refusals.ts";
import { snapshotOf, type StoredVolume, userSnapshots } from "./storage.ts";

export function refuseIfOpen({ clients }: CephTwin, volume: StoredVolume): StoredVolume {
  const hosts = new Set(clients.watchers(volume).map((address) => address.replace(/:0\/\d+$/, "")));
  if (hosts.size > 0) throw invalid(`it is open on ${[...hosts].join(" and ")}`);
  return volume;
}

function infoOf(volume: StoredVolume, { sizeBytes }: Content): VolumeInfo {
  const { id, layout, createdMs } = volume;
  return {
    ...layout,
    id,
    sizeBytes,
    objectCount: Math.ceil(sizeBytes / layout.objectBytes),
    blockNamePrefix: `rbd_data.${id}`,
    operationFeatures: 0,
    flags: 0,
    snapshotCount: userSnapshots(volume).length,
    createdMs,
    accessedMs: createdMs,
    modifiedMs: createdMs,
  };
}

export function twinVolumes(twin: CephTwin, caller: Caller): CephVolumes {
  const { storage, clients } = twin;
  const on = <T>(verb: string, path: string, work: (volume: StoredVolume) => T): Promise<T> =>
    caller.ask(`${verb} volume "${path}"`, "osds", () => work(storage.volume(path)));

  function findRemovable(pool: string, name: string): StoredVolume {
    const stored = storage.pool(pool);
    const volume = stored.find(name) ?? stored.find(name, "removing") ?? storage.volume(`${pool}/${name}`);
    // One that is half removed cannot be asked for its watchers, so this waits for the last remover's lock instead.
    if (volume.state === "present") refuseIfOpen(twin, volume);
    const kept = volume.snapshots.find(({ isProtected }) => isProtected);
    if (kept) throw invalid(`its snapshot "${kept.name}" is protected`);
    return volume;
  }

  function* removal(volume: StoredVolume): Generator<void> {
    for (const snapshot of userSnapshots(volume)) {
      if (snapshot.isProtected) throw invalid("Device or resource busy");
      snapshot.isTrashed = true;
      storage.purgeSnapshots(volume);
      yield;
    }
    storage.purgeSnapshots(volume);
    if (userSnapshots(volume).length > 0) throw invalid("Directory not empty");
    if (clients.watchers(volume).length > 1) throw invalid("Device or resource busy");
    if (volume.snapshots.length > 0) return void (volume.state = "trashed");
    volume.state = "removing";
    yield;
    volume.content.zero(0, Math.floor(volume.content.sizeBytes / 2));
    yield;
    storage.delete(volume);
  }

  return {
    list: (pool) => caller.ask(`list the volumes of pool "${pool}"`, "osds", () => storage.pool(pool).names()),
    info: (pool, name, snapshot) =>
      caller.ask(`read volume "${pool}/${name}"`, "osds", () => {
        const volume = storage.pools.get(pool)?.find(name);
        const at = volume && snapshot !== undefined ? userSnapshots(volume).find((s) => s.name === snapshot) : volume;
        return volume && at ? infoOf(volume, at.content) : null;
      }),
    create: (pool, name, sizeBytes, layout) =>
      caller.ask(`add volume "${pool}/${name}"`, "osds", () => {
        const stored = storage.pool(pool);
        if (!stored.find(name)) stored.checkRoom();
        storage.create(stored, name, new Content(sizeBytes), layout);
      }),
    remove: (pool, name) => caller.change(`remove volume "${pool}/${name}"`, () => findRemovable(pool, name), removal),
    rename: (pool, name, newName) =>
      on("rename", `${pool}/${name}`, (volume) => {
        if (volume.pool.find(newName)) throw invalid("File exists");
        volume.pool.checkRoom();
        volume.name = newName;
      }),
    watchers: (pool, name) => on("read", `${pool}/${name}`, (volume) => clients.watchers(volume)),
    metadata: (pool, name) => on("read", `${pool}/${name}`, ({ metadata }) => Object.fromEntries(metadata)),
    setMetadata: (pool, name, key, value) =>
      caller.change(`label volume "${pool}/${name}"`, () => storage.volume(`${pool}/${name}`), ({ metadata }) => {
        if (value === null) metadata.delete(key);
        else metadata.set(key, value);
      }),

    async open(pool, name, { snapshot, readOnly = false } = {}) {
      const path = `${pool}/${name}`;
      const what = snapshot === undefined ? `volume "${path}"` : `snapshot "${path}@${snapshot}"`;
      const session = await caller.session(`open ${what}`);
      let opened: Parameters<typeof openVolume>[2] | undefined;
      try {
        await session.ask(`open ${what}`, "osds", () => {
          const volume = storage.volume(path);
          const at = snapshot === undefined ? volume : snapshotOf(volume, snapshot);
          const watch = readOnly || at !== volume ? undefined : clients.watch(session.client, volume);
          opened = { volume, at, watch, sizeBytes: at.content.sizeBytes };
        });
      } catch (error) {
        if (opened?.watch) clients.abandon(opened.watch);
        throw error;
      }
      return openVolume(session, what, opened!);
    },
  };
}
