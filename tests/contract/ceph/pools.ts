/** Pools that run out of room, and OSDs. */

import assert from "node:assert/strict";
import { newCephKey } from "../../../src/host/ceph/ceph_key.ts";
import { type Contract, eventually } from "../suite.ts";
import {
  assertHolds,
  bytes,
  type CephSubject,
  CLONE,
  DISK,
  make,
  MIB,
  OTHER,
  PREFIX,
  refused,
  snapshotNames,
  volumeNames,
  withWriter,
  write,
} from "./subject.ts";

const SMALL = `${PREFIX}small`;
const [BALLAST, KILLED, RUNNING, NEW] = [`${PREFIX}ballast`, `${PREFIX}killed`, `${PREFIX}running`, `${PREFIX}new`];

export const poolRules: Contract<CephSubject> = {
  async "a pool at its quota refuses all that needs room, and can be read and emptied"(subject) {
    const { clock, ceph, ceph: { pools, volumes, snapshots, clones, fencing }, cloneByHand, setQuota, trash } = subject;
    const settings = { name: SMALL, pgs: 1, copies: 2, minCopies: 1, deviceClass: null };
    await pools.create(settings);
    await refused(pools.create(settings), "invalid", /exists already/);
    const usage = async () => (await pools.usage()).get(SMALL);
    const parent = { pool: SMALL, volume: OTHER, snapshot: "protected" };
    for (const name of [DISK, OTHER]) {
      await make(ceph, name, bytes(MIB, 1), SMALL);
      await snapshots.create(SMALL, name, "s");
      await write(ceph, name, 0, bytes(MIB, 2), SMALL);
    }
    await snapshots.create(SMALL, OTHER, "protected");
    await clones.protect(parent);
    await cloneByHand(SMALL, DISK, "s", CLONE);
    await (await withWriter(subject, KILLED, SMALL)).kill();
    const guest = await withWriter(subject, RUNNING, SMALL);
    await snapshots.create(SMALL, RUNNING, "s");
    await volumes.create(SMALL, BALLAST, 64 * MIB);
    await setQuota(SMALL, 12 * MIB);
    await eventually(clock, "the free bytes follow the quota", async () => {
      const { freeBytes = 0 } = await usage() ?? {};
      return freeBytes > 7 * MIB && freeBytes <= 8 * MIB;
    });

    await write(ceph, BALLAST, 0, bytes(12 * MIB, 3), SMALL).catch((error) => assert.equal(error.code, "no-room"));
    let offset = 16 * MIB;
    const isRefused = () => write(ceph, BALLAST, offset += 4096, bytes(4096, 3), SMALL).then(() => false, () => true);
    await eventually(clock, "the pool is full", isRefused);
    assert.equal((await usage())!.freeBytes, 0);
    await refused(write(ceph, BALLAST, 32 * MIB, bytes(MIB, 3), SMALL), "no-room");
    await refused(volumes.create(SMALL, NEW, MIB), "no-room");
    await refused(volumes.rename(SMALL, OTHER, NEW), "no-room");
    await refused(snapshots.create(SMALL, OTHER, "new"), "no-room");
    await refused(clones.create(parent, NEW), "no-room");
    await refused(clones.flatten(SMALL, CLONE), "no-room");
    // A guest does the work on a volume that it has locked, and on a full pool it waits.
    await refused(snapshots.create(SMALL, RUNNING, "new"), "no-room");
    await refused(snapshots.remove(SMALL, RUNNING, "s"), "no-room");

    assert.deepEqual(await volumeNames(ceph, SMALL), [BALLAST, CLONE, DISK, KILLED, OTHER, RUNNING]);
    assert.deepEqual(await snapshotNames(ceph, OTHER, SMALL), ["s", "protected"]);
    await assertHolds(ceph, `${OTHER}@s`, bytes(MIB, 1), SMALL);
    await snapshots.remove(SMALL, OTHER, "s");
    await clones.unprotect(parent);
    assert.deepEqual(await snapshotNames(ceph, OTHER, SMALL), ["protected"]);
    await guest.kill();
    for (const name of [KILLED, RUNNING]) assert.equal(await fencing.breakLocks(`${SMALL}/${name}`), 1);
    for (const name of [KILLED, RUNNING, OTHER, DISK, CLONE]) await volumes.remove(SMALL, name);
    await refused(volumes.create(SMALL, NEW, MIB), "no-room");
    await volumes.remove(SMALL, BALLAST);
    assert.deepEqual([await volumeNames(ceph, SMALL), await trash(SMALL)], [[], []]);
    await eventually(clock, "all the room is back", async () => (await usage())!.freeBytes > 11.9 * MIB);
  },

  async "an OSD that is up cannot be taken away, and a destroyed one keeps its id"({ ceph: { osds } }) {
    const [serving] = await osds.list();
    await refused(osds.purge(serving!.id), "invalid", /not `down`/);
    await refused(osds.register(crypto.randomUUID(), newCephKey(), serving!.id), "invalid");
    const [uuid, key] = [crypto.randomUUID(), newCephKey()];
    const id = await osds.register(uuid, key);
    const find = async () => (await osds.list()).find((osd) => osd.id === id);
    try {
      assert.equal(await osds.register(uuid, key), id);
      assert.partialDeepStrictEqual(await find(), { uuid, host: null, up: false, in: true, weight: 0 });
      await osds.setIn(id, false);
      await osds.place(id, serving!.host!, 0);
      await osds.destroy(id);
      assert.partialDeepStrictEqual(await find(), { host: serving!.host, in: false, states: ["destroyed"] });
      assert.notEqual((await find())!.uuid, uuid);
      assert.equal(await osds.register(crypto.randomUUID(), newCephKey(), id), id);
    } finally {
      await osds.purge(id);
    }
    await osds.purge(id);
    await osds.setIn(id, true);
    await refused(osds.place(id, serving!.host!, 0), "missing");
    assert.equal(await find(), undefined);
  },
};
