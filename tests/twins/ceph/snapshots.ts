/** The calls on snapshots. */

import type { CephSnapshots } from "../../../src/host/ceph/ceph_volumes.ts";
import type { CephTwin } from "./ceph.ts";
import { type Caller, inParts } from "./connection.ts";
import { invalid, missing } from "./refusals.ts";
import { snapshotOf, type StoredVolume, userSnapshots } from "./storage.ts";
import { refuseIfOpen } from "./volumes.ts";

function* rollback(volume: StoredVolume, name: string): Generator<void> {
  const snapshot = snapshotOf(volume, name);
  const { content } = volume;
  content.resize(snapshot.content.sizeBytes);
  for (const part of inParts(content.blocksChangedSince(snapshot.content))) {
    yield;
    for (const index of part) {
      const block = snapshot.content.blocks.get(index);
      if (block) content.blocks.set(index, block);
      else content.blocks.delete(index);
    }
  }
}

export function twinSnapshots(twin: CephTwin, caller: Caller): CephSnapshots {
  const { storage } = twin;
  const change = (verb: string, path: string, name: string, steps: (volume: StoredVolume) => Iterator<void> | void) =>
    caller.change(`${verb} snapshot "${path}@${name}"`, () => storage.volume(path), steps);

  function* removal(volume: StoredVolume, name: string): Generator<void> {
    const snapshot = userSnapshots(volume).find((one) => one.name === name);
    if (snapshot?.isProtected) throw invalid("it is protected");
    if (snapshot) {
      snapshot.isTrashed = true;
      yield;
    }
    storage.purgeSnapshots(volume);
    if (!snapshot) throw missing();
  }

  return {
    list: (pool, volume) =>
      caller.ask(
        `list the snapshots of "${pool}/${volume}"`,
        "osds",
        () =>
          userSnapshots(storage.volume(`${pool}/${volume}`)).map(({ id, name, content, createdMs, isProtected }) => (
            { id, name, sizeBytes: content.sizeBytes, createdMs, isProtected }
          )),
      ),
    async create(pool, volume, name) {
      await storage.before("snapshot", `${pool}/${volume}`);
      await change("add", `${pool}/${volume}`, name, (stored) => {
        stored.pool.checkRoom();
        storage.takeSnapshot(stored, name);
      });
    },
    remove: (pool, volume, name) => change("remove", `${pool}/${volume}`, name, (stored) => removal(stored, name)),
    rename: (pool, volume, name, newName) =>
      change("rename", `${pool}/${volume}`, name, (stored) => {
        const snapshot = snapshotOf(stored, name);
        if (userSnapshots(stored).some((other) => other.name === newName)) throw invalid("File exists");
        snapshot.name = newName;
      }),
    rollback: (pool, volume, name) =>
      caller.change(
        `roll back volume "${pool}/${volume}"`,
        () => refuseIfOpen(twin, storage.volume(`${pool}/${volume}`)),
        (stored) => rollback(stored, name),
      ),
  };
}
