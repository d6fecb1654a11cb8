/** Clones, and the protected and trashed snapshots that they read from. */

import assert from "node:assert/strict";
import { type Contract, eventually } from "../suite.ts";
import {
  assertHolds,
  bytes,
  type CephSubject,
  CLONE,
  DISK,
  KIB,
  make,
  MIB,
  OTHER,
  POOL,
  recording,
  refused,
  snapshotNames,
  volumeNames,
  write,
  WRITER_BYTE,
} from "./subject.ts";
import { patched } from "./volumes.ts";

const PARENT = { pool: POOL, volume: DISK, snapshot: "s" };

export const cloneRules: Contract<CephSubject> = {
  async "a clone needs a protected snapshot, which stays until the clone is flattened"({ ceph }) {
    const { volumes, snapshots, clones } = ceph;
    await make(ceph, DISK, bytes(MIB, 1));
    await volumes.setMetadata(POOL, DISK, "label", "copied");
    for (const name of ["earlier", "s"]) await snapshots.create(POOL, DISK, name);
    await refused(clones.create(PARENT, CLONE), "invalid");
    await clones.protect(PARENT);
    await clones.protect(PARENT);
    await clones.create(PARENT, CLONE);
    await refused(clones.create(PARENT, CLONE), "invalid");
    assert.deepEqual(await clones.list(PARENT), [{ pool: POOL, name: CLONE }]);
    assert.deepEqual(await volumes.metadata(POOL, CLONE), { label: "copied" });
    await refused(clones.unprotect(PARENT), "invalid");
    await refused(snapshots.remove(POOL, DISK, "s"), "invalid");
    await refused(volumes.remove(POOL, DISK), "invalid", /"s" is protected/);
    assert.deepEqual((await snapshots.list(POOL, DISK)).map(({ isProtected }) => isProtected), [false, true]);
    await write(ceph, CLONE, 0, bytes(10, 2));
    await snapshots.create(POOL, CLONE, "own");
    await clones.flatten(POOL, CLONE);
    await refused(clones.flatten(POOL, CLONE), "invalid");
    await clones.unprotect(PARENT);
    await clones.unprotect(PARENT);
    await volumes.remove(POOL, DISK);
    for (const name of [CLONE, `${CLONE}@own`]) await assertHolds(ceph, name, bytes(MIB, 1).fill(2, 0, 10));
  },

  async "a guest takes the lock from a client that is flattening, and both end well"(subject) {
    const { clock, ceph, connect, openWriter, address } = subject;
    // Many objects make it last.
    const data = bytes(2 * MIB, 1);
    await ceph.volumes.create(POOL, DISK, data.length, { objectBytes: 8 * KIB });
    await write(ceph, DISK, 0, data);
    await ceph.snapshots.create(POOL, DISK, "s");
    await ceph.clones.protect(PARENT);
    await ceph.clones.create(PARENT, CLONE);
    const writer = await openWriter(`${POOL}/${CLONE}`);
    const { view: other, clients } = recording(connect());
    const flattening = other.clones.flatten(POOL, CLONE);
    let wasSpared = false;
    await eventually(clock, "the flattening has the lock", async () => {
      const isSpared = (client: string) => Promise.resolve(wasSpared = clients.has(client));
      assert.equal(await ceph.fencing.breakLocks(`${POOL}/${CLONE}`, isSpared), 0);
      return wasSpared;
    });
    assert.equal(await writer.canWrite(), true);
    assert.deepEqual(await ceph.fencing.lockHolders(`${POOL}/${CLONE}`), [address]);
    await flattening;
    await other.clones.unprotect(PARENT);
    await other.volumes.remove(POOL, DISK);
    await assertHolds(other, CLONE, data.fill(WRITER_BYTE, 0, 4 * KIB));
    assert.deepEqual([clients.size, await writer.canWrite()], [1, true]);
  },

  async "a snapshot that is removed while it has a clone is in nobody's way"({ ceph, cloneByHand, openWriter }) {
    const { volumes, snapshots } = ceph;
    await make(ceph, DISK, bytes(MIB, 1));
    await snapshots.create(POOL, DISK, "earlier");
    await write(ceph, DISK, 0, bytes(10, 2));
    await snapshots.create(POOL, DISK, "s");
    await cloneByHand(POOL, DISK, "s", CLONE);
    await snapshots.remove(POOL, DISK, "s");
    await refused(snapshots.remove(POOL, DISK, "s"), "missing");
    assert.deepEqual(await snapshotNames(ceph, DISK), ["earlier"]);
    assert.equal((await volumes.info(POOL, DISK))!.snapshotCount, 1);
    await write(ceph, DISK, MIB - 10, bytes(10, 3));
    await snapshots.create(POOL, DISK, "s");
    await assertHolds(ceph, `${DISK}@s`, await patched(ceph, bytes(MIB, 1), "earlier", "s"));
    await snapshots.rollback(POOL, DISK, "earlier");
    assert.equal(await (await openWriter(`${POOL}/${DISK}`)).canWrite(), true);
    for (const name of ["earlier", "s"]) await snapshots.remove(POOL, DISK, name);
    assert.deepEqual([await snapshotNames(ceph, DISK), (await volumes.info(POOL, DISK))!.snapshotCount], [[], 0]);
    await assertHolds(ceph, CLONE, bytes(MIB, 1).fill(2, 0, 10));
  },

  async "a volume with such clones can be removed, and its data goes with the last"({ ceph, cloneByHand, trash }) {
    const { volumes, snapshots, clones } = ceph;
    await make(ceph, DISK, bytes(MIB, 1));
    for (const [snapshot, clone] of [["trashed", CLONE], ["s", OTHER]] as const) {
      await snapshots.create(POOL, DISK, snapshot);
      await cloneByHand(POOL, DISK, snapshot, clone);
    }
    await snapshots.remove(POOL, DISK, "trashed");
    await volumes.remove(POOL, DISK);
    await refused(volumes.remove(POOL, DISK), "missing");
    assert.deepEqual([await volumeNames(ceph), await trash(POOL)], [[CLONE, OTHER], [DISK]]);
    await make(ceph, DISK, bytes(MIB, 2));
    await assertHolds(ceph, CLONE, bytes(MIB, 1));
    await clones.flatten(POOL, CLONE);
    await assertHolds(ceph, OTHER, bytes(MIB, 1));
    await volumes.remove(POOL, OTHER);
    assert.deepEqual(await trash(POOL), []);
    await assertHolds(ceph, CLONE, bytes(MIB, 1));
    await assertHolds(ceph, DISK, bytes(MIB, 2));
  },
};
