import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { readRanges, VolumeWriter } from "../../../src/host/ceph/volume_streams.ts";
import { systemClock } from "../../../src/host/clock.ts";
import { CephTwin } from "../../twins/ceph/ceph.ts";
import { World } from "../../twins/world.ts";

const MIB = 2 ** 20;

async function volumeOf(sizeBytes: number, byte = 0) {
  const twin = new CephTwin(new World(systemClock));
  const { pool } = twin.storage.add("vms/disk", sizeBytes, byte);
  return { pool, volume: await twin.connect().volumes.open("vms", "disk") };
}

Deno.test("what is written is what is read, however it is cut", async () => {
  const piece = fc.record({
    gap: fc.constantFrom(0, 0, 7),
    length: fc.integer({ min: 1, max: 5 * MIB }),
    fill: fc.nat(2),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(piece, { maxLength: 4 }), async (pieces) => {
      const expected = new Uint8Array(pieces.reduce((sum, { gap, length }) => sum + gap + length, 0)).fill(9);
      const { volume } = await volumeOf(expected.length, 9);
      const writer = new VolumeWriter(volume, { isBlank: false });
      let offset = 0;
      for (const { gap, length, fill } of pieces) {
        await writer.write(offset += gap, new Uint8Array(length).fill(fill));
        expected.fill(fill, offset, offset += length);
      }
      await writer.finish();
      const blocks = await Array.fromAsync(readRanges(volume, [{ offset: 0, length: expected.length }]));
      assert.ok(Buffer.concat(blocks.map(({ data }) => data)).equals(expected));
    }),
    { numRuns: 20 },
  );
});

Deno.test("zeros are not sent to a blank volume", async () => {
  const { pool, volume } = await volumeOf(8 * MIB);
  volume.zero = () => assert.fail("Zeros were sent");
  const writer = new VolumeWriter(volume, { isBlank: true });
  await writer.write(0, new Uint8Array(8 * MIB).fill(1, 5 * MIB, 5 * MIB + 1));
  await writer.finish();
  assert.equal(pool.storedBytes, 64 * 1024);
});

Deno.test("a write that fails is reported, even the last", async () => {
  const { pool, volume } = await volumeOf(1);
  pool.quotaBytes = 0;
  const writer = new VolumeWriter(volume, { isBlank: true });
  await writer.write(0, new Uint8Array([1]));
  await assert.rejects(writer.finish(), /full/);
});
