/** A cluster in which some node still runs release 1.1, and what that release leaves behind. */

import assert from "node:assert/strict";
import { pathOf } from "../../../src/store/collection.ts";
import * as records from "../../../src/store/collections.ts";
import type { Site } from "../backup/site.ts";
import { until } from "../roles/api/api_rig.ts";
import { send, siteTest, submit, taskOf, untilEnded } from "./claims_rig.ts";

const { CLUSTER_LEVEL, EARLIER_VM_LOCKS, EARLIER_VOLUME_LOCKS, NODE_STATUS, NODES, ONLY, TASKS, VMS } = records;

const raw = (site: Site, collection, key: string) =>
  JSON.parse(site.twin.zooKeeper.tree.nodes.get(pathOf(collection, key))!.data);

function write(site: Site, collection, key: string, value: unknown): void {
  const [path, data] = [pathOf(collection, key), JSON.stringify({ format: 1, value })];
  const exists = site.twin.zooKeeper.tree.nodes.has(path);
  site.twin.zooKeeper.commit([exists ? { op: "set", path, data, version: -1 } : { op: "create", path, data }], 0, null);
}

const erase = (site: Site, collection, key: string) =>
  site.twin.zooKeeper.commit([{ op: "delete", path: pathOf(collection, key), version: -1 }], 0, null);

/** Adds the stopped node hv9 as release 1.1 describes itself. Resolves to a function that upgrades it. */
async function withOlderNode(site: Site): Promise<() => Promise<void>> {
  const { level: _, ...status } = { ...raw(site, NODE_STATUS, "hv1").value, daemonState: "stop" };
  write(site, NODE_STATUS, "hv9", status);
  write(site, NODES, "hv9", {
    ...raw(site, NODES, "hv1").value,
    name: "hv9",
    role: "hypervisor",
    storageAddresses: [],
  });
  await site.twin.start("hv1", "node").cluster.store.catchUp();
  erase(site, CLUSTER_LEVEL, ONLY);
  await site.cluster.store.catchUp();
  return async () => {
    write(site, NODE_STATUS, "hv9", { ...status, level: 2 });
    await until("the level rises", async () => (await send(site, "GET", "/status")).level === 2);
  };
}

siteTest(
  "until every node is upgraded, VMs run and move in the old format, and work that needs claims waits",
  async (site) => {
    const upgrade = await withOlderNode(site);
    await site.addVm("web");
    await site.call("POST", "/node/hv1/domain-state", { state: "flush" });
    const { uuid, owner } = site.vm("web");
    assert.deepEqual([owner, raw(site, VMS, uuid).format, raw(site, VMS, uuid).value.state], ["hv2", 1, "start"]);
    const refusal = await send(site, "POST", "/storage/ceph/snapshot/vms/web_a/s");
    assert.equal(refusal.code, "upgrade-unfinished");
    assert.match(refusal.message, /hv9 still runs an earlier release, so finish the upgrade/);
    const id = await submit(site, "POST", "/vm/web/snapshot", { snapshot_name: "s" });
    assert.match((await taskOf(site, id)).status, /finish the upgrade/);
    assert.deepEqual([raw(site, TASKS, id).format, raw(site, TASKS, id).value.claim], [1, null]);
    await upgrade();
    assert.equal((await untilEnded(site, id)).state, "SUCCESS");
    assert.deepEqual([raw(site, VMS, uuid).format, site.qemus()], [2, ["hv2 running"]]);
  },
  { nodes: 2 },
);

siteTest("an upload by an older API keeps its VM off and the level down", async (site) => {
  await site.addVm("web", { start: false });
  const upgrade = await withOlderNode(site);
  write(site, EARLIER_VOLUME_LOCKS, "vms/web_a", {
    volume: "vms/web_a",
    purpose: "uploaded to",
    barsVms: true,
    token: "a1",
  });
  const upgraded = upgrade();
  assert.equal((await send(site, "POST", "/vm/web/state", { state: "start" })).code, "busy");
  await site.call("POST", "/vm/web/tags", { action: "add", tag: "later" });
  assert.equal((await send(site, "GET", "/status")).level, 1);
  erase(site, EARLIER_VOLUME_LOCKS, "vms/web_a");
  await upgraded;
  await site.call("POST", "/vm/web/state", { state: "start", wait: true });
});

function leaveTask(site: Site, id: string, name: string, params: object, rest: object): void {
  write(site, TASKS, id, {
    ...{ id, name, params, secrets: {}, node: null, requestedBy: "admin", state: "running", attempts: 1 },
    ...{ claim: { node: "hv1", token: "gone" }, cancelRequested: false, current: 0, total: 1, status: "", log: [] },
    ...{ createdAtMs: 0, startedAtMs: 0, endedAtMs: null, ...rest },
  });
}

function setState(site: Site, name: string, state: string): string {
  const { wanted: _1, isMirror: _2, unfinished: _3, ...vm } = site.vm(name);
  write(site, VMS, vm.uuid, { ...vm, state });
  return vm.uuid;
}

siteTest("the tasks that an older worker left are undone or finished after the upgrade", async (site) => {
  for (const name of ["made", "restored", "mirrored", "whole"]) await site.addVm(name, { start: false });
  await site.call("POST", "/vm/mirrored/snapshot", { snapshot_name: "s" });
  site.storage.fill("vms/mirrored_b", 9);
  const upgrade = await withOlderNode(site);

  const volumes = ["made_a", "made_b"].map((name, index) => (
    { pool: "vms", name, token: `a${index}`, id: site.storage.volume(`vms/${name}`).id, sources: [], removing: false }
  ));
  leaveTask(site, "01", "vm.clone", { domain: "whole", new_name: "made", start: false, force: false }, {
    made: { name: "made", vmUuid: setState(site, "made", "provision"), volumes },
  });
  for (const [id, name, state] of [["02", "restored", "restore"], ["03", "whole", "stop"]] as const) {
    leaveTask(site, id, "vm.restore_backup", {
      domain: name,
      backup_path: "/",
      backup_datestring: "1",
      retain_snapshot: true,
    }, {
      checkpoint: { restored: { vmUuid: setState(site, name, state), volumes: [`vms/${name}_a`, `vms/${name}_b`] } },
    });
  }
  setState(site, "mirrored", "restore");
  leaveTask(site, "04", "vm.rollback_snapshot", { domain: "mirrored", snapshot_name: "s" }, {
    checkpoint: { state: "mirror" },
  });
  write(site, EARLIER_VM_LOCKS, "mirrored", { task: "04", keepsOff: true });
  assert.equal((await send(site, "POST", "/vm/mirrored/state", { state: "start", force: true })).code, "busy");

  await upgrade();
  const ended = await Promise.all(["01", "02", "03", "04"].map((id) => untilEnded(site, id)));
  assert.deepEqual(ended.map(({ state }) => state), ["FAILURE", "FAILURE", "FAILURE", "SUCCESS"]);
  assert.deepEqual(site.cluster.store.list(VMS).map(({ name }) => name).sort(), ["mirrored", "whole"]);
  assert.deepEqual(site.storage.paths(), ["vms/mirrored_a", "vms/mirrored_b", "vms/whole_a", "vms/whole_b"]);
  assert.deepEqual([
    site.vm("mirrored").isMirror,
    site.vm("mirrored").unfinished,
    site.storage.read("vms/mirrored_b")[0],
  ], [true, null, 2]);
  await until("the old lock is gone", () => site.cluster.store.list(EARLIER_VM_LOCKS).length === 0);
});
