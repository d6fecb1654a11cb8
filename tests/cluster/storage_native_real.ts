/** The Ceph adapter against the lab's Ceph, from inside a host. It disturbs nothing else. */

import assert from "node:assert/strict";
import { cephAccess, radosCeph } from "../../src/host/ceph/rados_ceph.ts";
import { loadConfig } from "../../src/host/config_file.ts";
import { checkImage, convertImage, dataBytesOf } from "../../src/host/disk_image/qemu_img.ts";
import { runProgram } from "../../src/host/program.ts";

const MIB = 2 ** 20;
const config = await loadConfig();

async function withVolume(name: string, sizeBytes: number) {
  const ceph = radosCeph(config);
  if (await ceph.volumes.info("vms", name)) await ceph.volumes.remove("vms", name);
  await ceph.volumes.create("vms", name, sizeBytes);
  return { ...ceph, [Symbol.asyncDispose]: () => ceph.volumes.remove("vms", name).finally(ceph.close) };
}

Deno.test("changes since a snapshot are the ranges written and cleared, also past 4 GiB", async () => {
  await using ceph = await withVolume("native-changes", 5120 * MIB);
  await using volume = await ceph.volumes.open("vms", "native-changes");
  const data = new Uint8Array(4096).fill(7);
  await volume.write(0, data);
  await ceph.snapshots.create("vms", "native-changes", "base");
  await Promise.all([volume.zero(0, 4 * MIB), volume.write(4100 * MIB, data)]);
  const changes = await Array.fromAsync(volume.changes("base"));
  assert.deepEqual(changes.map(({ offset, hasData }) => [offset, hasData]), [[0, false], [4100 * MIB, true]]);
  assert.deepEqual(await volume.read(4100 * MIB, 4096), data);
  await assert.rejects(volume.write(5120 * MIB - 1, data), /has 5368709120 bytes/);
  await assert.rejects(ceph.volumes.remove("vms", "native-changes"), /it is open on/);
  await volume.close();
  await assert.rejects(volume.read(0, 1), /has been closed/);
});

Deno.test("a client that has been blocklisted connects again by itself", async () => {
  await using ceph = await withVolume("native-barred", MIB);
  await using writer = await ceph.volumes.open("vms", "native-barred");
  await writer.write(0, new Uint8Array([1]));
  const [address] = await ceph.volumes.watchers("vms", "native-barred");
  // This bars the lock's holder, which is the connection that the other calls use.
  assert.equal(await ceph.fencing.breakLocks("vms/native-barred"), 1);
  try {
    await assert.rejects(writer.write(0, new Uint8Array([2])), /blocklisted/);
    assert.equal((await ceph.volumes.info("vms", "native-barred"))?.sizeBytes, MIB);
  } finally {
    await runProgram("ceph", ["osd", "blocklist", "rm", address]);
  }
});

Deno.test("a bar still lasts a day after the barred client's lock has been taken", async () => {
  await using ceph = await withVolume("native-day", MIB);
  await using writer = await ceph.volumes.open("vms", "native-day");
  await writer.write(0, new Uint8Array([1]));
  const [address] = await ceph.volumes.watchers("vms", "native-day");
  await ceph.fencing.barClient(address);
  await ceph.snapshots.create("vms", "native-day", "s");
  const { blocklist } = JSON.parse(await runProgram("ceph", ["osd", "dump", "--format=json"]));
  await runProgram("ceph", ["osd", "blocklist", "rm", address]);
  assert.equal(Math.round((Date.parse(blocklist[address]) - Date.now()) / 3_600_000), 24);
});

Deno.test("the snapshots of an RBD group are left alone, and keep their volume", async () => {
  await using ceph = await withVolume("native-grouped", MIB);
  const group = (...words: string[]) => runProgram("rbd", ["group", ...words]);
  await ceph.snapshots.create("vms", "native-grouped", "own");
  await group("create", "vms/native");
  try {
    await group("image", "add", "vms/native", "vms/native-grouped");
    await group("snap", "create", "vms/native@together");
    await assert.rejects(ceph.volumes.remove("vms", "native-grouped"), /rbd group image remove/);
    assert.deepEqual((await ceph.snapshots.list("vms", "native-grouped")).map(({ name }) => name), ["own"]);
    assert.equal((await ceph.volumes.info("vms", "native-grouped"))?.snapshotCount, 1);
  } finally {
    await group("remove", "vms/native");
  }
});

Deno.test("the snapshots of RBD's mirroring are not listed, and go with their volume", async () => {
  await runProgram("rbd", ["mirror", "pool", "enable", "vms", "image"]);
  try {
    await using ceph = await withVolume("native-mirrored", MIB);
    await runProgram("rbd", ["mirror", "image", "enable", "vms/native-mirrored", "snapshot"]);
    assert.match(await runProgram("rbd", ["snap", "ls", "--all", "vms/native-mirrored"]), /mirror/);
    assert.deepEqual(await ceph.snapshots.list("vms", "native-mirrored"), []);
  } finally {
    await runProgram("rbd", ["mirror", "pool", "disable", "vms"]);
  }
});

Deno.test("an image is measured by what it unpacks to, and unpacking it can be stopped", async () => {
  const directory = await Deno.makeTempDir();
  const [raw, packed] = [`${directory}/raw`, `${directory}/packed`];
  await runProgram("truncate", ["--size=2T", raw]);
  await runProgram("qemu-io", ["-f", "raw", "-c", "write -P 1 0 40M", "-c", "write -P 2 1T 64k", raw]);
  await runProgram("qemu-img", ["convert", "-c", "-O", "qcow2", raw, packed]);
  const file = await Deno.readFile(packed);
  await Deno.remove(directory, { recursive: true });
  assert.ok(file.length < MIB);
  await using ceph = await withVolume("native-packed", file.length);
  await using _target = await withVolume("native-unpacked", 2 ** 41);
  {
    await using volume = await ceph.volumes.open("vms", "native-packed");
    await volume.write(0, file);
  }
  const [access, image] = [cephAccess(config), { pool: "vms", name: "native-packed", format: "qcow2" } as const];
  assert.equal(await checkImage(access, image), 2 ** 41);
  assert.equal(await dataBytesOf(access, image), 40 * MIB + 64 * 1024);

  const stop = new AbortController();
  const stopped = assert.rejects(convertImage(access, image, "native-unpacked", stop.signal), /Enough/);
  const watchers = async (name: string) => await ceph.volumes.watchers("vms", name);
  while ((await watchers("native-unpacked")).length === 0);
  stop.abort(new Error("Enough"));
  await stopped;
  const clients = [...await watchers("native-packed"), ...await watchers("native-unpacked")];
  for (const client of clients) await ceph.fencing.barClient(client);
  for (const client of clients) await runProgram("ceph", ["osd", "blocklist", "rm", client]);
  assert.equal(clients.length, 2, "qemu-img ended by itself");
});

Deno.test("closing a client frees its threads and sockets", async () => {
  const held = () => ["task", "fd"].map((kind) => [...Deno.readDirSync(`/proc/self/${kind}`)].length);
  const useOnce = async () => {
    const ceph = radosCeph(config);
    await Promise.all([
      ceph.volumes.list("vms"),
      ceph.volumes.info("vms", "none"),
      ceph.fencing.isBlocklisted("192.0.2.1"),
    ]);
    await ceph.close();
  };
  await useOnce();
  const [threads, files] = held();
  for (let round = 0; round < 5; round++) await useOnce();
  assert.ok(held()[0] <= threads + 4 && held()[1] <= files, `${[threads, files]} became ${held()}`);
});

Deno.test("while no monitor answers, calls fail in time and files can still be read", async () => {
  const silent = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const directory = await Deno.makeTempDir();
  await Deno.writeTextFile(`${directory}/ceph.conf`, `[global]\nmon_host = v2:127.0.0.1:${silent.addr.port}\n`);
  const ceph = radosCeph({ ...config, ceph: { ...config.ceph, ceph_config_file: `${directory}/ceph.conf` } });
  let ended = 0;
  const calls = Array.from({ length: 100 }, () => ceph.volumes.list("vms").catch((error) => (ended++, error)));
  await new Promise((resolve) => setTimeout(resolve, 1000));
  await Deno.remove(directory, { recursive: true });
  assert.equal(ended, 0);
  for (const error of await Promise.all(calls)) assert.equal(error.kind, "unavailable");
  await ceph.close();
  silent.close();
});
