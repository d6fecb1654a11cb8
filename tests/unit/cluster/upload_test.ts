import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { uploadVolume } from "../../../src/cluster/storage/upload.ts";
import { openSite, VOLUME_BYTES } from "../backup/site.ts";

Deno.test("a volume with snapshots gets its old contents back if overwriting it fails", async () => {
  await using site = await openSite();
  const { cluster, storage } = site;
  storage.add("vms/disk", VOLUME_BYTES);
  await cluster.ceph.snapshots.create("vms", "disk", "old");
  storage.fill("vms/disk", 7);
  const contents = storage.read("vms/disk");
  let keptMeanwhile: string[] = [];
  storage.before = (what, volume) => {
    if (what !== "write" || volume !== "vms/disk") return;
    keptMeanwhile = storage.snapshotNames(volume);
    throw new Error("the pool is full");
  };
  const chunks = ReadableStream.from([Buffer.alloc(VOLUME_BYTES, 9)]);
  await assert.rejects(
    uploadVolume(cluster, { pool: "vms", name: "disk" }, { format: "raw", chunks, requestedBy: "test" }),
    /is full/,
  );
  assert.match(keptMeanwhile.join(), /^old,before-upload-\w+$/);
  assert.deepEqual([storage.read("vms/disk"), storage.snapshotNames("vms/disk")], [contents, ["old"]]);
  assert.deepEqual(storage.paths(), ["vms/disk"]);
});
