/** Which task starts when, and how one ends whose node has gone. */

import assert from "node:assert/strict";
import { until } from "../roles/api/api_rig.ts";
import { gate, openTasks, send, siteTest, submit, taskOf, untilEnded } from "./claims_rig.ts";

const THREE = { nodes: 3 };

siteTest("a flush and a snapshot start at once behind 36 clones, which say what they wait for", async (site) => {
  await site.addVm("web", { start: false });
  await site.addVm("db", { node: "hv2" });
  const copying = gate();
  site.twin.ceph.onCall = (call) => call === "before open" && copying.pass();
  const clones: string[] = [];
  for (let index = 0; index < 36; index++) {
    clones.push(await submit(site, "POST", "/vm/web/clone", { new_name: `c${index}` }));
  }
  await copying.reached();
  assert.match(await site.call("POST", "/node/hv2/domain-state", { state: "flush" }), /Flushed hv2: moved 1 VM/);
  await site.call("POST", "/vm/db/snapshot", { snapshot_name: "s" });
  assert.partialDeepStrictEqual(await taskOf(site, clones.at(-1)!), { state: "PENDING" });
  assert.match((await taskOf(site, clones.at(-1)!)).status, /Waiting for one of the 4 bulk tasks on hv\d to end/);
  for (const id of clones.slice(6)) await site.call("DELETE", `/tasks/${id}`);
  copying.open();
  for (const id of clones.slice(0, 6)) assert.equal((await untilEnded(site, id)).state, "SUCCESS");
}, THREE);

siteTest("a task that waits for an exclusive claim is not passed by later ones that would share it", async (site) => {
  await site.addVm("web", { start: false });
  await site.call("POST", "/vm/web/snapshot", { snapshot_name: "s" });
  const copying = gate();
  site.twin.ceph.onCall = (call) => call === "before open" && copying.pass();
  const clone = await submit(site, "POST", "/vm/web/clone", { new_name: "copy" });
  await copying.reached();
  const rollback = await submit(site, "POST", "/vm/web/snapshot/rollback", { snapshot_name: "s" });
  const snapshot = await submit(site, "POST", "/vm/web/snapshot", { snapshot_name: "later" });
  assert.match((await taskOf(site, rollback)).waiting_for, new RegExp(`${clone} \\(vm.clone\\).*VM "web"`));
  assert.match((await taskOf(site, snapshot)).waiting_for, new RegExp(rollback));
  assert.partialDeepStrictEqual((await openTasks(site)).find(({ id }) => id === clone).claims, [
    { resource: 'VM "web"', mode: "shared" },
  ]);
  assert.equal((await send(site, "DELETE", "/vm/web")).code, "busy");
  copying.open();
  for (const id of [clone, rollback, snapshot]) assert.equal((await untilEnded(site, id)).state, "SUCCESS");
});

siteTest("the removal of an OSD ends with its node, and can then be forced", async (site) => {
  const { twin } = site;
  const victim = twin.names.find((name) => name !== "hv1" && !twin.coordinators.includes(name))!;
  const id = twin.ceph.osds.add(victim).id;
  const path = `/storage/ceph/osd/${id}`;
  const task = await submit(site, "DELETE", path, { "yes-i-really-mean-it": "yes" });
  await until("it drains", async () => /Draining/.test((await taskOf(site, task)).status));
  twin.node(victim).host.powerOff();
  await site.call("POST", `/node/${victim}/fence`, { wait: true, "yes-i-really-mean-it": "yes" });
  assert.match((await untilEnded(site, task)).status, /hv4 was fenced or removed/);
  assert.match(await site.call("DELETE", path, { force: true, "yes-i-really-mean-it": "yes" }), /Removed OSD/);
}, { nodes: 4, configure: (config) => void (config.fencing.driver = "none") });
