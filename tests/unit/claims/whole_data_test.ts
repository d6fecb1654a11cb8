/** Work on one volume at one time never leaves, or copies, a state between two operations. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { diskXml, VOLUME_BYTES } from "../backup/site.ts";
import { until } from "../roles/api/api_rig.ts";
import { gate, openTasks, send, siteTest, submit, taskOf, untilEnded, upload } from "./claims_rig.ts";

const NEW = Buffer.alloc(VOLUME_BYTES, 9);
const SNAPSHOT = { snapshot_name: "s" };

siteTest("a backup during an upload waits, and holds wholly the new disk", async (site, backup_path) => {
  await site.addVm("web", { start: false });
  await site.call("POST", "/storage/ceph/snapshot/vms/web_a/old");
  const zeroed = gate();
  site.storage.before = (what, volume) =>
    what === "write" && volume === "vms/web_a" && site.storage.read(volume)[0] === 0 && zeroed.pass();
  const uploading = upload(site, "vms/web_a", NEW);
  await zeroed.reached();
  let isBackedUp = false;
  const backingUp = site.call("POST", "/vm/web/backup", { backup_path }).finally(() => isBackedUp = true);
  const waits = async () => (await openTasks(site)).find((task) => task.waiting_for)?.waiting_for;
  await until("the backup waits or ends", async () => isBackedUp || !!await waits());
  const waitedFor = await waits();
  const copy = await send(site, "POST", "/storage/ceph/volume/vms/web_a/clone", { new_volume: "copy" });
  zeroed.open();
  assert.equal((await uploading).httpStatus, 200);
  const [backup_datestring] = /\d{14}/.exec(await backingUp)!;
  await site.call("DELETE", "/vm/web", { delete_disks: true });
  await site.call("POST", "/vm/web/restore", { backup_path, backup_datestring });
  assert.ok(site.storage.read("vms/web_a").equals(NEW), "The backup is not the uploaded disk");
  assert.match(waitedFor, /task \w+ \(storage.upload\).*volume "vms\/web_a"/);
  assert.deepEqual([copy.code, copy.remedy.id], ["busy", "task.cancel"]);
});

siteTest(
  "an API that dies while it overwrites a volume leaves the old contents, and no VM starts on less",
  async (site) => {
    await site.addVm("web", { start: false });
    await site.call("POST", "/storage/ceph/snapshot/vms/web_a/old");
    const old = site.storage.read("vms/web_a");
    const zeroed = gate();
    site.storage.before = (what, volume) =>
      what === "write" && volume === "vms/web_a" && site.storage.read(volume)[0] === 0 && zeroed.pass();
    const uploading = upload(site, "vms/web_a", NEW);
    await zeroed.reached();
    // It only seems dead, and its write is still on its way.
    site.twin.zooKeeper.expire(site.twin.start("hv1", "api").process);
    await until("the API is back", () => site.cluster.store.sessionNumber > 1 && site.cluster.store.isCurrent);
    await until(
      "the VM starts",
      async () => (await send(site, "POST", "/vm/web/state", { state: "start" })).httpStatus === 200,
    );
    assert.ok(site.storage.read("vms/web_a").equals(old), "The VM was started on half an upload");
    zeroed.open();
    assert.equal((await uploading).httpStatus, 503);
    assert.ok(site.storage.read("vms/web_a").equals(old), "A late write has landed");
    assert.deepEqual([site.storage.paths(), site.storage.snapshotNames("vms/web_a")], [["vms/web_a", "vms/web_b"], [
      "old",
    ]]);
  },
);

siteTest("two VMs share a volume only if both mark it shareable", async (site) => {
  const shareable = (volume: string) => diskXml(volume, "vdc").replace("</disk>", "<shareable/></disk>");
  await site.addVm("a", { devices: shareable("vms/both") });
  await site.addVm("b", { start: false, devices: shareable("vms/a_a") });
  await assert.rejects(site.call("POST", "/vm/b/state", { state: "start" }), /"a" writes to its volume vms\/a_a/);
  await site.addVm("c", { start: false, devices: diskXml("vms/both", "vdc") });
  await assert.rejects(site.call("POST", "/vm/c/state", { state: "start" }), /"a" writes to its volume vms\/both/);
  await site.addVm("d", { devices: shareable("vms/both") });
});

siteTest("a disk that is plugged in and not backed up is named", async (site, backup_path) => {
  await site.addVm("web");
  await site.call("POST", "/vm/web/device", { xml: diskXml("vms/extra", "vdc") });
  assert.match(await site.call("POST", "/vm/web/backup", { backup_path }), /vms\/extra is left out/);
});

siteTest("a VM that starts while its volume is being flattened leaves the API's connection alone", async (site) => {
  const { storage, twin } = site;
  const image = storage.add("vms/image_base", VOLUME_BYTES, 5);
  const snapshot = Object.assign(storage.takeSnapshot(image, "pvc-image"), { isProtected: true });
  storage.clone(image, snapshot, "child");
  await site.addVm("web", { start: false, devices: diskXml("vms/child", "vdc") });
  twin.ceph.delayMs = () => 60;
  const removing = send(site, "DELETE", "/image/base", { flatten: true });
  const observer = twin.ceph.connect(twin.world.host("hv1").spawn("observer"));
  await until("the flattening has the lock", async () => {
    twin.ceph.delayMs = () => 0;
    const holders = observer.fencing.lockHolders("vms/child");
    twin.ceph.delayMs = () => 300;
    return (await holders).length > 0;
  });
  twin.ceph.delayMs = () => 0;
  const notes: string[] = [];
  twin.world.note = (_who, what) => notes.push(what);
  await site.call("POST", "/vm/web/state", { state: "start", wait: true });
  assert.equal((await removing).httpStatus, 200);
  assert.deepEqual(notes.filter((line) => /stale lock|breaks the lock/.test(line)), []);
});

siteTest(
  "a half rolled back volume is neither copied nor snapshotted, and its rollback can be given up",
  async (site) => {
    await site.addVm("web", { start: false });
    await site.call("POST", "/vm/web/snapshot", SNAPSHOT);
    const second = gate();
    site.twin.ceph.onCall = (call, [, name]) => call === "before rollback" && name === "web_b" && second.pass();
    const id = await submit(site, "POST", "/vm/web/snapshot/rollback", SNAPSHOT);
    await second.reached();
    assert.equal((await send(site, "DELETE", `/tasks/${id}`)).remedy?.name, "force");
    assert.equal((await taskOf(site, id)).state, "RUNNING");
    await site.call("DELETE", `/tasks/${id}`, { force: true });
    assert.match((await untilEnded(site, id)).status, /Given up half way/);
    await assert.rejects(site.call("POST", "/storage/ceph/snapshot/vms/web_b/x"), /may be half written/);
    await assert.rejects(
      site.call("POST", "/storage/ceph/volume/vms/web_b/clone", { new_volume: "x" }),
      /may be half written/,
    );
    await assert.rejects(site.call("POST", "/vm/web/state", { state: "start" }), /state restore/);
    site.twin.ceph.onCall = undefined;
    await site.call("POST", "/vm/web/snapshot/rollback", SNAPSHOT);
    await site.call("POST", "/vm/web/state", { state: "start", wait: true });
    // The attempt that was given up wakes, and must not roll back under the guest.
    site.storage.fill("vms/web_b", 8);
    second.open();
    await site.call("POST", "/storage/ceph/snapshot/vms/web_b/x");
    assert.equal(site.storage.read("vms/web_b")[0], 8);
  },
);

siteTest("an upload stops before it fills the pool, and leaves nothing", async (site) => {
  site.storage.add("vms/big", 32 * 2 ** 20);
  site.storage.pool("vms").quotaBytes = 16 * 2 ** 20;
  let wasFull = false;
  site.twin.ceph.onCall = () => wasFull ||= site.storage.pool("vms").isFull;
  const { code } = await upload(site, "vms/big", Buffer.alloc(32 * 2 ** 20, 1));
  assert.deepEqual([code, wasFull, site.storage.paths(), site.storage.pool("vms").storedBytes], ["no-room", false, [
    "vms/big",
  ], 0]);
});
