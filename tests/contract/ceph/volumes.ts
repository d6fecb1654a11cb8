/** Volumes, their content and their snapshots. */

import assert from "node:assert/strict";
import type { Ceph } from "../../../src/host/ceph/ceph.ts";
import type { Contract } from "../suite.ts";
import {
  assertHolds,
  bytes,
  type CephSubject,
  DISK,
  KIB,
  make,
  MIB,
  OTHER,
  POOL,
  PREFIX,
  refused,
  snapshotNames,
  volumeNames,
  withWriter,
  write,
  WRITER_BYTE,
} from "./subject.ts";

/** Makes of `earlier` what the changes say. Ceph may report more than has changed, so only the outcome can be judged. */
export async function patched(ceph: Ceph, earlier: Uint8Array, since?: string, snapshot?: string): Promise<Uint8Array> {
  await using volume = await ceph.volumes.open(POOL, DISK, { snapshot, readOnly: true });
  const result = new Uint8Array(volume.sizeBytes);
  result.set(earlier.subarray(0, result.length));
  for await (const { offset, length, hasData } of volume.changes(since)) {
    result.set(hasData ? await volume.read(offset, length) : new Uint8Array(length), offset);
  }
  return result;
}

export const volumeRules: Contract<CephSubject> = {
  async "a volume keeps its id and its labels under a new name, and its old name is free"({ ceph }) {
    const { volumes } = ceph;
    await volumes.create(POOL, DISK, MIB, { objectBytes: 64 * KIB });
    await refused(volumes.create(POOL, DISK, MIB), "invalid");
    const labels = [["a", "1"], ["b", "2"], ["a", null], ["c", null]] as const;
    for (const [key, value] of labels) await volumes.setMetadata(POOL, DISK, key, value);
    const { id } = (await volumes.info(POOL, DISK))!;
    await volumes.rename(POOL, DISK, OTHER);
    await volumes.create(POOL, DISK, MIB);
    await refused(volumes.rename(POOL, OTHER, DISK), "invalid");
    const facts = { id, sizeBytes: MIB, objectBytes: 64 * KIB, objectCount: 16, features: 61, snapshotCount: 0 };
    assert.partialDeepStrictEqual(await volumes.info(POOL, OTHER), facts);
    assert.deepEqual(await volumes.metadata(POOL, OTHER), { b: "2" });
    assert.notEqual((await volumes.info(POOL, DISK))!.id, id);
    assert.deepEqual(await volumeNames(ceph), [DISK, OTHER]);
  },

  async "what is not there is missing"({ ceph: { volumes, snapshots, clones } }) {
    await volumes.create(POOL, DISK, MIB);
    const none = `${PREFIX}none`;
    for (
      const [pool, name, snapshot] of [[none, DISK], [POOL, none], [POOL, DISK, none]] as [string, string, string?][]
    ) {
      assert.equal(await volumes.info(pool, name, snapshot), null);
      await refused(volumes.open(pool, name, { snapshot }), "missing");
      await refused(snapshots.remove(pool, name, none), "missing");
      await refused(snapshots.rollback(pool, name, none), "missing");
      await refused(snapshots.rename(pool, name, none, "new"), "missing");
      await refused(clones.create({ pool, volume: name, snapshot: none }, OTHER), "missing");
      if (snapshot) continue;
      await refused(volumes.remove(pool, name), "missing");
      await refused(volumes.rename(pool, name, OTHER), "missing");
      await refused(volumes.watchers(pool, name), "missing");
      await refused(snapshots.list(pool, name), "missing");
    }
    await refused(volumes.list(none), "missing");
  },

  async "a volume reads as it was written, cleared and resized, to the byte"({ ceph }) {
    const expected = bytes(5 * MIB, 0);
    await ceph.volumes.create(POOL, DISK, expected.length);
    await using volume = await ceph.volumes.open(POOL, DISK);
    const data = bytes(MIB, 7);
    const written = volume.write(3.5 * MIB + 1, data);
    data.fill(8);
    await written;
    await volume.zero(4 * MIB - 5000, 10_001);
    await volume.resize(4.25 * MIB + 3);
    await volume.resize(expected.length);
    await volume.flush();
    expected.fill(7, 3.5 * MIB + 1, 4.25 * MIB + 3).fill(0, 4 * MIB - 5000, 4 * MIB + 5001);
    await assertHolds(ceph, DISK, expected);
    assert.deepEqual(await volume.read(4 * MIB - 5001, 2), Uint8Array.of(7, 0));
    await refused(volume.write(expected.length - 1, data), "invalid");
    await refused(volume.read(expected.length, 1), "invalid");
    await using reader = await ceph.volumes.open(POOL, DISK, { readOnly: true });
    await refused(reader.write(0, data), "failed");
    await volume.close();
    await refused(volume.read(0, 1), "unavailable", /has been closed/);
  },

  async "the changes since a snapshot lead from it to the present, and leave the holes out"({ ceph }) {
    await make(ceph, DISK, bytes(5 * MIB, 1));
    await ceph.snapshots.create(POOL, DISK, "s");
    {
      await using volume = await ceph.volumes.open(POOL, DISK);
      await volume.resize(16 * MIB);
      await Promise.all([volume.zero(0, 4 * MIB), volume.write(13 * MIB + 1, bytes(100, 2))]);
      const changes = await Array.fromAsync(volume.changes("s"));
      assert.deepEqual(changes.map(({ offset, hasData }) => [Math.floor(offset / 4 / MIB), hasData]), [[0, false], [
        3,
        true,
      ]]);
      await refused(Array.fromAsync(volume.changes("none")), "missing");
    }
    await assertHolds(ceph, DISK, await patched(ceph, bytes(5 * MIB, 1), "s"));
    await assertHolds(ceph, DISK, await patched(ceph, bytes(0, 0)));
    await assertHolds(ceph, `${DISK}@s`, await patched(ceph, bytes(0, 0), undefined, "s"));
  },

  async "a rollback brings back the content and the size, and keeps later snapshots"({ ceph }) {
    const { snapshots } = ceph;
    await make(ceph, DISK, bytes(MIB, 1));
    await snapshots.create(POOL, DISK, "z");
    await refused(snapshots.create(POOL, DISK, "z"), "invalid");
    {
      await using volume = await ceph.volumes.open(POOL, DISK);
      await volume.resize(2 * MIB);
      await volume.write(0, bytes(2 * MIB, 2));
    }
    await snapshots.create(POOL, DISK, "later");
    await refused(snapshots.rename(POOL, DISK, "later", "z"), "invalid");
    await snapshots.rename(POOL, DISK, "later", "a");
    await snapshots.rollback(POOL, DISK, "z");
    await assertHolds(ceph, DISK, bytes(MIB, 1));
    await assertHolds(ceph, `${DISK}@a`, bytes(2 * MIB, 2));
    await assertHolds(ceph, DISK, await patched(ceph, bytes(2 * MIB, 2), "a"));
    const listed = await snapshots.list(POOL, DISK);
    assert.deepEqual(listed.map(({ name, sizeBytes }) => [name, sizeBytes]), [["z", MIB], ["a", 2 * MIB]]);
    await ceph.volumes.remove(POOL, DISK);
    assert.deepEqual(await volumeNames(ceph), []);
  },

  async "a snapshot can be taken and removed under a guest that goes on writing"(subject) {
    const { ceph } = subject;
    const writer = await withWriter(subject);
    await ceph.snapshots.create(POOL, DISK, "s");
    await write(ceph, DISK, 0, bytes(MIB, 3));
    assert.equal(await writer.canWrite(), true);
    await assertHolds(ceph, `${DISK}@s`, bytes(MIB, 0).fill(WRITER_BYTE, 0, 4 * KIB));
    await ceph.snapshots.remove(POOL, DISK, "s");
    await refused(ceph.snapshots.remove(POOL, DISK, "s"), "missing");
    assert.deepEqual([await snapshotNames(ceph, DISK), await writer.canWrite()], [[], true]);
  },
};
