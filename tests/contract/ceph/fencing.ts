/** Watchers, locks, the blocklist, and barring one client. */

import assert from "node:assert/strict";
import { type Contract, eventually } from "../suite.ts";
import {
  assertHolds,
  bytes,
  type CephSubject,
  DISK,
  make,
  MIB,
  POOL,
  recording,
  refused,
  withWriter,
  write,
} from "./subject.ts";

const VOLUME = `${POOL}/${DISK}`;

export const fencingRules: Contract<CephSubject> = {
  async "a blocklisted address stops writing, until it is let back in"(subject) {
    const { clock, ceph: { fencing }, address } = subject;
    const writer = await withWriter(subject);
    assert.equal(await fencing.isBlocklisted(address), false);
    await fencing.blocklist(address);
    await fencing.blocklist(address);
    assert.equal(await fencing.isBlocklisted(address), true);
    assert.deepEqual(await fencing.listBlocklist(), [{ address, isOurs: true }]);
    // Recovery breaks the locks first, which also brings the OSDs to the map with the new entry.
    assert.equal(await fencing.breakLocks(VOLUME), 1);
    assert.equal(await writer.canWrite(), false);
    await writer.kill();
    await fencing.unblocklist(address);
    await fencing.unblocklist(address);
    await eventually(clock, "it is off the list", async () => !await fencing.isBlocklisted(address));
    await withWriter(subject);
  },

  async "a writer that closes leaves no lock and no watcher, and one that is killed leaves both"(subject) {
    const { ceph: { fencing, volumes, snapshots }, address } = subject;
    await (await withWriter(subject)).close();
    assert.deepEqual([await fencing.lockHolders(VOLUME), await volumes.watchers(POOL, DISK)], [[], []]);
    assert.equal(await fencing.breakLocks(VOLUME), 0);
    await snapshots.create(POOL, DISK, "s");
    await (await withWriter(subject)).kill();
    assert.deepEqual(await fencing.lockHolders(VOLUME), [address]);
    assert.match(String(await volumes.watchers(POOL, DISK)), new RegExp(`^${address}:0/\\d+$`));
    await refused(volumes.remove(POOL, DISK), "invalid", /it is open on/);
    await refused(snapshots.rollback(POOL, DISK, "s"), "invalid", /it is open on/);
    assert.equal(await fencing.breakLocks(VOLUME), 1);
    assert.equal(await fencing.breakLocks(VOLUME), 0);
    await volumes.remove(POOL, DISK);
  },

  async "the exclusive lock does not keep a second writer out"(subject) {
    const writers = [await withWriter(subject), await withWriter(subject)];
    await write(subject.ceph, DISK, 0, bytes(1, 1));
    for (const writer of [...writers, ...writers]) assert.equal(await writer.canWrite(), true);
  },

  async "a view admits the connection that watches and locks, and does nothing if it is not admitted"({ ceph }) {
    const no = new Error("Not admitted");
    const barred = ceph.admitting(() => Promise.reject(no));
    const calls = [barred.volumes.create(POOL, DISK, MIB), barred.volumes.info(POOL, DISK), barred.pools.list()];
    for (const result of await Promise.allSettled([...calls, barred.fencing.breakLocks(VOLUME)])) {
      assert.equal(result.status === "rejected" && result.reason, no);
    }
    const { view, clients } = recording(ceph);
    await view.volumes.create(POOL, DISK, MIB);
    await using volume = await view.volumes.open(POOL, DISK);
    await volume.write(0, bytes(1, 1));
    await using _reader = await ceph.volumes.open(POOL, DISK, { readOnly: true });
    assert.deepEqual(await ceph.volumes.watchers(POOL, DISK), [...clients]);
    const lockers: string[] = [];
    assert.equal(await ceph.fencing.breakLocks(VOLUME, (client) => Promise.resolve(lockers.push(client) > 0)), 0);
    assert.deepEqual(lockers, [...clients]);
    await volume.write(0, bytes(1, 2));
  },

  async "a barred client writes no more, is in nobody's way, and connects again"({ ceph, connect }) {
    await make(ceph, DISK, bytes(MIB, 1));
    await ceph.snapshots.create(POOL, DISK, "s");
    const { view: other, clients } = recording(connect());
    await using volume = await other.volumes.open(POOL, DISK);
    await volume.write(0, bytes(MIB, 2));
    await ceph.fencing.barClient([...clients][0]!);
    assert.deepEqual(await ceph.volumes.watchers(POOL, DISK), []);
    await ceph.snapshots.rollback(POOL, DISK, "s");
    await refused(other.volumes.info(POOL, DISK), "unavailable");
    await assert.rejects(volume.write(0, bytes(MIB, 3)));
    await assertHolds(other, DISK, bytes(MIB, 1));
    assert.equal(clients.size, 2);
    assert.deepEqual(await ceph.fencing.listBlocklist(), []);
  },

  async "a process can bar its own connection, and remove what that has open"({ ceph }) {
    const { view, clients } = recording(ceph);
    await view.volumes.create(POOL, DISK, MIB);
    await using volume = await view.volumes.open(POOL, DISK);
    await volume.write(0, bytes(MIB, 2));
    await ceph.fencing.barClient([...clients][0]!);
    await ceph.volumes.remove(POOL, DISK);
    await assert.rejects(volume.write(0, bytes(1, 3)));
    assert.equal(await ceph.volumes.info(POOL, DISK), null);
  },

  async "barring one client never bars a host"({ ceph: { fencing }, address }) {
    for (const client of [address, `${address}:0/0`, ""]) await refused(fencing.barClient(client), "invalid");
  },
};
