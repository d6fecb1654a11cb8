/** The calls on clones. */

import type { CephClones, SnapshotName } from "../../../src/host/ceph/ceph_clones.ts";
import type { CephTwin } from "./ceph.ts";
import { type Caller, inParts } from "./connection.ts";
import { invalid } from "./refusals.ts";
import { contentsOf, snapshotOf, type StoredVolume } from "./storage.ts";

const describe = ({ pool, volume, snapshot }: SnapshotName): string => `snapshot "${pool}/${volume}@${snapshot}"`;

export function twinClones({ storage }: CephTwin, caller: Caller): CephClones {
  const find = ({ pool, volume }: SnapshotName): StoredVolume => storage.volume(`${pool}/${volume}`);

  function* flattening(clone: StoredVolume): Generator<void> {
    if (!clone.parent) throw invalid("Invalid argument");
    for (const part of inParts([...clone.parent.snapshot.content.blocks])) {
      clone.pool.checkRoom();
      for (const [index, shared] of part) {
        // The same bytes under another identity, so that they take room of their own.
        const own = shared.subarray();
        for (const { blocks } of contentsOf(clone)) if (blocks.get(index) === shared) blocks.set(index, own);
      }
      yield;
    }
    storage.detach(clone);
  }

  return {
    protect: (parent) =>
      caller.change(`protect ${describe(parent)}`, () => find(parent), (volume) => {
        snapshotOf(volume, parent.snapshot).isProtected = true;
      }),
    unprotect: (parent) =>
      caller.change(`unprotect ${describe(parent)}`, () => find(parent), (volume) => {
        const snapshot = snapshotOf(volume, parent.snapshot);
        if (snapshot.isProtected && storage.clonesOf(volume, snapshot).length > 0) throw invalid("it has clones");
        snapshot.isProtected = false;
      }),
    create: (parent, name) =>
      caller.ask(`clone ${describe(parent)}`, "osds", () => {
        const volume = find(parent);
        const snapshot = snapshotOf(volume, parent.snapshot);
        if (!snapshot.isProtected) throw invalid("it is not protected");
        volume.pool.checkRoom();
        storage.clone(volume, snapshot, name);
      }),
    list: (parent) =>
      caller.ask(`list the clones of ${describe(parent)}`, "osds", () => {
        const volume = find(parent);
        return storage.clonesOf(volume, snapshotOf(volume, parent.snapshot))
          .map(({ name }) => ({ pool: parent.pool, name }));
      }),
    flatten: (pool, name) =>
      caller.change(`flatten volume "${pool}/${name}"`, () => storage.volume(`${pool}/${name}`), flattening),
  };
}
