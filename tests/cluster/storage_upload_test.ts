/** Uploads on the lab: every format, and every way for one to go wrong. */

import assert from "node:assert/strict";
import { api, clusterTest, exec, primary, timeMs, tryExec, waitUntil } from "../rig/mod.ts";
import { connection } from "../rig/pvc.ts";
import * as rig from "./storage_rig.ts";

const { assertRefused, ceph, imagesIn, MIB, rbd, sha256, sha256OfVolume, storage } = rig;

/** Sends the start of a raw image, and then waits. */
function stalledUpload(volume: string, start: Uint8Array): { abort(): Promise<unknown> } {
  const { PVC_URL, PVC_API_KEY } = connection();
  const head = new TextEncoder().encode('--edge\r\nContent-Disposition: form-data; name="file"; filename="x"\r\n\r\n');
  const stop = new AbortController();
  const sent = fetch(`${PVC_URL}/storage/ceph/volume/${volume}/upload?image_format=raw`, {
    method: "POST",
    headers: { "X-Api-Key": PVC_API_KEY, "Content-Type": "multipart/form-data; boundary=edge" },
    body: new ReadableStream({ start: (stream) => [head, start].forEach((chunk) => stream.enqueue(chunk)) }),
    signal: stop.signal,
  }).then((reply) => reply.body?.cancel(), () => {});
  return { abort: () => (stop.abort(), sent) };
}

Deno.test("uploads", async (test) => {
  await using _pool = await rig.makePool("uploads");
  using files = rig.sharedDirectory();
  const disk = rig.diskWith(32, [0, 1], [21, 2]);
  await Deno.writeFile(`${files.here}/disk.raw`, disk);
  await storage("volume", "add", "uploads", "disk", "32M");
  const upload = (
    file: string,
    format: string,
  ) => ["volume", "upload", "uploads", "disk", `${files.here}/${file}`, "-f", format];

  /** The hosts see the shared directory read-only. */
  async function makeImage(name: string, script: string): Promise<void> {
    const wrapped = `cd "$(mktemp -d)"; trap 'rm -r "$PWD"' EXIT; raw=$1; { ${script}; } >&2; base64 out`;
    const encoded = await exec("hv1", ["sh", "-ec", wrapped, "sh", `${files.there}/disk.raw`]);
    await Deno.writeFile(`${files.here}/${name}`, Uint8Array.fromBase64(encoded));
  }

  for (
    const [format, options] of [
      ["raw", ""],
      ["qcow2", "-c"],
      ["qed", ""],
      ["vmdk", ""],
      ["vmdk", "-o subformat=streamOptimized"],
      ["vdi", ""],
      ["vpc", "-o force_size=on"],
      ["vpc", "-o force_size=on,subformat=fixed"],
    ]
  ) {
    await test.step(`${format} ${options} arrives byte for byte, and sparse`, async () => {
      await makeImage("image", `qemu-img convert -f raw -O ${format} ${options} "$raw" out`);
      await rbd("bench", "--io-type=write", "--io-size=1M", "--io-total=5M", "uploads/disk");
      await storage(...upload("image", format));
      assert.equal(await sha256OfVolume("uploads/disk"), sha256(disk));
      assert.equal(JSON.parse(await rbd("du", "--format=json", "uploads/disk")).images[0].used_size, 8 * MIB);
    });
  }

  await test.step("a volume with snapshots keeps them", async () => {
    await rbd("bench", "--io-type=write", "--io-size=1M", "--io-total=5M", "uploads/disk");
    await storage("volume", "snapshot", "add", "uploads", "disk", "kept");
    const kept = await sha256OfVolume("uploads/disk");
    await makeImage("image", 'cp "$raw" out');
    await storage(...upload("image", "raw"));
    assert.equal(await sha256OfVolume("uploads/disk"), sha256(disk));
    assert.equal(await sha256OfVolume("uploads/disk@kept"), kept);
    await storage("volume", "snapshot", "remove", "-y", "uploads", "disk", "kept");
    assert.equal(await rbd("snap", "ls", "uploads/disk"), "");
  });

  await test.step("a bad image is refused, and the volume keeps its bytes", async () => {
    for (
      const [format, script, message] of [
        ["qcow2", 'qemu-img create -f qcow2 -F raw -b "$raw" out', /another file, a backing file/],
        ["qcow2", "qemu-img create -f qcow2 -o data_file=data out 1M", /another file, an external data file/],
        ["qed", 'qemu-img create -f qed -F raw -b "$raw" out', /another file, a backing file/],
        ["vmdk", "qemu-img create -f vmdk -o subformat=monolithicFlat out 1M", /another file, its extents/],
        ["vmdk", "qemu-img create -f vmdk base 1M; qemu-img create -f vmdk -F vmdk -b base out", /a parent disk/],
        ["raw", "qemu-img create -f qcow2 out 1M", /in the qcow2 format, not raw/],
        ["qcow2", "qemu-img create -f qcow2 out 33M", /Resize it first/],
        ["qcow2", 'qemu-img convert -O qcow2 "$raw" out; truncate -s 1M out', /cut short/],
        ["vdi", 'qemu-img convert -O vdi "$raw" out; truncate -s 2M out', /cut short/],
        ["vmdk", 'qemu-img convert -O vmdk "$raw" out; truncate -s 2M out', /cut short/],
        ["vpc", 'qemu-img convert -O vpc -o force_size=on "$raw" out; truncate -s 3M out', /cut short/],
      ]
    ) {
      await makeImage("bad", script);
      await assertRefused(["storage", ...upload("bad", format)], message);
    }
    assert.equal(await sha256OfVolume("uploads/disk"), sha256(disk));
    assert.deepEqual(await imagesIn("uploads"), ["disk"]);
  });

  await test.step("an upload claims its volume, and one that breaks off leaves nothing", async () => {
    const stalled = stalledUpload("uploads/disk", rig.diskWith(5, [0, 5]));
    await waitUntil("the upload to begin", async () => (await imagesIn("uploads")).length > 1);
    assert.equal(await storage("volume", "list", "-p", "uploads", "-f", "raw"), "uploads/disk\n");
    await assertRefused(
      ["storage", "volume", "remove", "-y", "uploads", "disk"],
      /\(storage.upload\) is working on volume "uploads\/disk"/,
    );
    await stalled.abort();
    await waitUntil("its scratch to go", async () => (await imagesIn("uploads")).length === 1, { timeoutMs: 15_000 });
    assert.equal(await sha256OfVolume("uploads/disk"), sha256(disk));
  });
});

Deno.test("on a full pool an upload fails in bounded time and leaves nothing, and a removal works", async () => {
  await using _pool = await rig.makePool("full");
  using files = rig.sharedDirectory();
  await Deno.writeFile(`${files.here}/disk`, rig.diskWith(12, [0, 12]));
  for (const name of ["filler", "empty"]) await storage("volume", "add", "full", name, "12M");
  await storage("volume", "upload", "full", "filler", `${files.here}/disk`);
  await storage("volume", "snapshot", "add", "full", "filler", "kept");
  await ceph("osd", "pool", "set-quota", "full", "max_bytes", String(8 * MIB));
  await waitUntil(
    "the pool to be full",
    async () => /'full'.*full_quota/.test(await ceph("osd", "pool", "ls", "detail")),
  );

  const upload = ["storage", "volume", "upload", "full", "empty", `${files.here}/disk`];
  assert.ok(await timeMs(() => assertRefused(upload, /is full/)) < 60_000);
  assert.deepEqual(await imagesIn("full"), ["empty", "filler"]);
  await storage("volume", "remove", "--yes", "full", "filler");
  assert.deepEqual(await imagesIn("full"), ["empty"]);
});

clusterTest("a process that is killed during an upload leaves no stray volume or file", async () => {
  await using _pool = await rig.makePool("killed");
  using files = rig.sharedDirectory();
  const disk = rig.diskWith(16, [2, 1]);
  await Deno.writeFile(`${files.here}/disk`, disk);
  await storage("volume", "add", "killed", "disk", "16M");
  await storage("volume", "upload", "killed", "disk", `${files.here}/disk`);
  const node = (await primary())!;
  const largeFiles = async () =>
    (await tryExec(node, [
      "find",
      "/tmp",
      "/var/tmp",
      "/run",
      "/var/lib/pvc",
      "-type",
      "f",
      "-size",
      "+4M",
      "-not",
      "-path",
      "/run/log/*",
    ])).stdout;
  const filesBefore = await largeFiles();

  const stalled = stalledUpload("killed/disk", rig.diskWith(9, [0, 9]));
  await waitUntil("data to arrive", async () => /pvc-scratch\S+ +16 MiB +[1-9]/.test(await rbd("du", "--pool=killed")));
  await exec(node, ["systemctl", "kill", "--signal=KILL", "pvcapid", "pvcworkerd"]);
  await stalled.abort();

  await waitUntil("a worker to undo it", async () => (await imagesIn("killed")).length === 1, {
    timeoutMs: 90_000,
    everyMs: 1000,
  });
  assert.equal(await sha256OfVolume("killed/disk"), sha256(disk));
  assert.equal(await largeFiles(), filesBefore);
  assert.equal((await api("DELETE", "/storage/ceph/volume/killed/disk")).status, 200);
});
