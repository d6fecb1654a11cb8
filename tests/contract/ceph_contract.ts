/** What fencing relies on in Ceph. */

import assert from "node:assert/strict";
import type { CephFencing } from "../../src/host/ceph/ceph_fencing.ts";
import type { Clock } from "../../src/host/clock.ts";
import { type Contract, eventually } from "./suite.ts";

export interface CephSubject {
  clock: Clock;
  fencing: CephFencing;
  /** A volume that nobody has open. */
  volume: string;
  /** The storage address of the writer, which is not the address that `fencing` calls from. */
  address: string;
  /** Opens the volume and writes to it, which takes its lock. The subject cleans up afterwards. */
  openWriter(): Promise<{ canWrite(): Promise<boolean>; close(): Promise<void>; kill(): Promise<void> }>;
}

export const cephContract: Contract<CephSubject> = {
  async "a blocklisted address stops writing, until it is let back in"(
    { clock, fencing, volume, address, openWriter },
  ) {
    const writer = await openWriter();
    assert.equal(await fencing.isBlocklisted(address), false);
    assert.equal(await writer.canWrite(), true);
    await fencing.blocklist(address);
    await fencing.blocklist(address);
    assert.equal(await fencing.isBlocklisted(address), true);
    assert.deepEqual(await fencing.listBlocklist(), [{ address, isOurs: true }]);
    // Recovery breaks the locks first, which also brings the OSDs to the map with the new entry.
    assert.equal(await fencing.breakLocks(volume), 1);
    assert.equal(await writer.canWrite(), false);
    await writer.kill();
    await fencing.unblocklist(address);
    await fencing.unblocklist(address);
    await eventually(clock, "it is off the list", async () => !await fencing.isBlocklisted(address));
    assert.equal(await (await openWriter()).canWrite(), true);
  },

  async "a writer that closes leaves no lock, and one that is killed does"({ fencing, volume, address, openWriter }) {
    await (await openWriter()).close();
    assert.deepEqual(await fencing.lockHolders(volume), []);
    assert.equal(await fencing.breakLocks(volume), 0);
    await (await openWriter()).kill();
    assert.deepEqual(await fencing.lockHolders(volume), [address]);
    assert.equal(await fencing.breakLocks(volume), 1);
    assert.equal(await fencing.breakLocks(volume), 0);
  },

  async "the exclusive lock does not keep a second writer out"({ openWriter }) {
    const writers = [await openWriter(), await openWriter()];
    for (const writer of [...writers, ...writers]) assert.equal(await writer.canWrite(), true);
  },
};
