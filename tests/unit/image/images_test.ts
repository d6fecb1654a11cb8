import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { findVm } from "../../../src/cluster/vm/find.ts";
import { tarOf } from "../../rig/ova.ts";
import { until } from "../roles/api/api_rig.ts";
import { addNetwork, imageTest, KEY, rawDisk } from "./image_rig.ts";

const DISK = rawDisk(256);
const DIGEST = createHash("sha256").update(DISK).digest("hex");

imageTest("an import that is refused says why, and leaves nothing", async ({ storage, run, file, volumes }) => {
  const good = file("good.raw", DISK);
  const cases: [string[], RegExp][] = [
    [[good, "--sha256", "0".repeat(64)], new RegExp(`its SHA-256 is ${DIGEST}`)],
    [[good, "--sha256", "abc"], /64 hex digits/],
    [[file("a.gz", gzipSync(DISK).subarray(0, 200))], /gzip file is damaged or cut short: unexpected end/],
    [[file("a.ova", tarOf(["a.ovf", "x"]))], /ova upload/],
    [[file("a.html", "<html>Not found</html>")], /web page/],
    [[file("empty", "")], /empty/],
    [["/no/such/file"], /Cannot read/],
  ];
  for (const [args, message] of cases) {
    const { code, error } = await run(["image", "import", "debian", ...args, "--pool", "vms"]);
    assert.match(error, message);
    assert.deepEqual([code, volumes()], [1, []]);
  }
  storage.addPool("other");
  assert.match((await run(["image", "import", "debian", good])).error, /several pools: vms, other/);
});

imageTest("a URL is streamed, with or without a length, and its secrets are not kept", async (cli) => {
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url }) => {
    if (url.includes("moved")) return Response.redirect(new URL("/sized", url));
    if (url.includes("sized")) return new Response(DISK);
    if (url.includes("chunked")) return new Response(ReadableStream.from([DISK.subarray(0, 999), DISK.subarray(999)]));
    if (!url.includes("cut")) return new Response("", { status: 404 });
    return new Response(ReadableStream.from(async function* () {
      yield DISK.subarray(0, 128 * 1024);
      await until("the first part is being stored", () => cli.volumes().length > 2);
      throw new Error("This download is cut short on purpose");
    }()));
  });
  const base = `http://127.0.0.1:${server.addr.port}`;
  for (const name of ["moved", "chunked"]) {
    await cli.pvc(["image", "import", name, `${base}/${name}?signature=s3cret`, "-p", "vms", "--sha256", DIGEST]);
    assert.deepEqual(cli.storage.read(`vms/image_${name}@pvc-image`), DISK);
  }
  const [first] = JSON.parse(await cli.pvc("image list -f json"));
  assert.deepEqual([first.source, first.sha256, first.size], [`${base}/chunked`, DIGEST, DISK.length]);
  assert.match((await cli.run(["image", "import", "x", `${base}/gone`, "-p", "vms"])).error, /status 404/);
  assert.match((await cli.run(["image", "import", "x", `${base}/cut`, "-p", "vms"])).error, /Cannot download/);
  await until("the scratch is gone", () => cli.volumes().length === 2);
  assert.equal(await cli.pvc("image list -f raw"), "chunked\nmoved\n");
});

imageTest("a VM is created from an image, cloned, and keeps its data when the image goes", async (cli) => {
  const { pvc, run, file, rig, storage } = cli;
  await addNetwork(cli, 100);
  rig.twins.catalogue.isDown = true;
  await pvc(["image", "import", "debian", file("disk", DISK), "-p", "vms"]);
  const keys = file("id.pub", Buffer.from(`\uFEFF${KEY}\r\n`, "utf16le"));
  const userData = file("user-data", "\uFEFF#cloud-config\r\npassword: s3cret\r\n");
  const options = "--image debian --vcpus 2 --memory 1G --disk 1M --network net100 -g web --priority 3".split(" ");
  await pvc(["vm", "create", "web1", ...options, "--ssh-key", keys, "--user-data", userData]);
  const web1 = await rig.vm("web1");
  assert.deepEqual([web1.state, web1.vcpu, web1.memory, web1.networks[0].vni], ["start", 2, 1024, "100"]);
  assert.ok(storage.read("vms/web1_seed").includes(web1.uuid));
  assert.deepEqual(storage.read("vms/web1_sda"), Buffer.concat([DISK], 2 ** 20));
  const cloudInit = { sshKeys: [KEY], userData: "#cloud-config\npassword: s3cret\n" };
  assert.deepEqual(findVm(rig.cluster.store, "web1").cloudInit, cloudInit);
  for (const path of ["/vm", "/tasks", "/events?follow=false", "/cluster/audit"]) {
    assert.doesNotMatch(JSON.stringify((await rig.send("GET", path)).body), /s3cret/, path);
  }

  storage.content("vms/web1_sda").write(0, Buffer.from("changed"));
  await pvc("vm clone web1 web2 --start");
  const web2 = await rig.vm("web2");
  assert.notEqual(web2.uuid, web1.uuid);
  assert.notEqual(web2.networks[0].mac, web1.networks[0].mac);
  assert.deepEqual([web2.state, web2.disks[0].name, web2.tags[0].name], ["start", "vms/web2_sda", "web"]);
  assert.deepEqual(storage.read("vms/web2_sda"), storage.read("vms/web1_sda"));
  const { meta, cloudInit: copied } = findVm(rig.cluster.store, "web2");
  assert.deepEqual([meta.priority, copied], [3, cloudInit]);
  assert.deepEqual([storage.snapshotNames("vms/web1_sda"), (await rig.vm("web1")).snapshots], [[], []]);

  assert.match((await run("image remove debian -y")).error, /in use by vms\/web1_sda\. .*--flatten/);
  await pvc("image remove debian -y --flatten");
  assert.deepEqual(cli.volumes(), ["vms/web1_sda", "vms/web1_seed", "vms/web2_sda", "vms/web2_seed"]);
});

imageTest("a creation or a clone that fails leaves nothing, and takes nothing that was there", async (cli) => {
  const { pvc, run, file, rig, storage } = cli;
  await addNetwork(cli, 100);
  await pvc(["image", "import", "debian", file("disk", DISK), "-p", "vms"]);
  await pvc("vm create web1 --image debian --network 100 --no-start");
  storage.add("vms/taken_sda", 512);
  const before = cli.volumes();
  const cases: [string, RegExp][] = [
    ["web1", /already exists/],
    ["taken", /volume "vms\/taken_sda" already exists/],
    ["new --image debain", /no image "debain"/],
    ["new --network 7", /no network "7"/],
    ["new --disk 20", /the image has 256K, and the disk only 512B/],
    ["new --memory 2", /at least 32/],
    ["new --memory 1T", /no node can take it/],
    ["new -t hv9", /hv9/],
    [`new --ssh-key ${file("id", "-----BEGIN OPENSSH PRIVATE KEY-----\n")}`, /is a private key/],
    [`new --user-data ${file("bad", "#cloud-config\nusers:\n\t- x\n")}`, /not valid YAML.*line 3/],
  ];
  for (const [args, message] of cases) {
    assert.match((await run(`vm create --image debian --network 100 ${args}`)).error, message);
  }
  assert.match((await run("vm clone web1 taken")).error, /already exists/);
  storage.before = (what) => what === "write" && Promise.reject(new Error("The pool is full"));
  assert.match((await run("vm clone web1 web2")).error, /The pool is full/);
  assert.deepEqual([cli.volumes(), storage.snapshotNames("vms/web1_sda")], [before, []]);
  assert.equal(await pvc("vm list -f raw"), "web1\n");
  assert.equal((await rig.vm("web1")).state, "stop");
});
