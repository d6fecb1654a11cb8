import assert from "node:assert/strict";
import type { AuditReply } from "../../../src/protocol/replies/access.ts";
import { PAGE_ENTRIES, recordAct, RING_PAGES } from "../../../src/store/audit_trail.ts";
import { AUDIT_HEAD, AUDIT_INBOX, AUDIT_PAGES } from "../../../src/store/collections.ts";
import { type ApiRig, apiTest, domainXml, TOKEN, until } from "../roles/api/api_rig.ts";
import { ask, newToken } from "./access_rig.ts";

const trail = (rig: ApiRig, params: Record<string, string> = {}): Promise<AuditReply[]> =>
  rig.ok("GET", "/cluster/audit", params);

apiTest("the trail says who did what to what, from where, with what result, and holds no XML", async (rig) => {
  const token = await newToken(rig, "operator");
  await rig.ok("POST", "/vm", { xml: domainXml("web", { more: "<description>sesame</description>" }) });
  const from = { token, address: "192.0.2.7" };
  await ask(rig.api, "POST", "/vm/web/state", { ...from, form: { state: "restart" } });
  await ask(rig.api, "POST", "/vm/web/state", { ...from, form: { state: "start" } });
  await ask(rig.api, "DELETE", "/vm/web", from);
  await ask(rig.api, "GET", "/vm/web", from);
  await ask(rig.api, "GET", "/vm/web", { ...from, token: "a-mistyped-token" });
  const entries = (await trail(rig, { limit: "web" })).filter(({ source }) => source === from.address);
  assert.deepEqual(entries.map((e) => [e.caller, e.action, e.target, e.params.state, e.result].join(" ")).sort(), [
    "anonymous GET /vm/{vm} web  denied",
    "operator DELETE /vm/{vm} web  denied",
    "operator POST /vm/{vm}/state web restart failed",
    "operator POST /vm/{vm}/state web start done",
  ]);
  assert.match((await trail(rig, { result: "failed" }))[0]!.message, /not running/);
  assert.ok(Math.abs(Date.parse(entries[0]!.time) - Date.now()) < 600_000);
  assert.doesNotMatch(JSON.stringify(await trail(rig)), /sesame|mistyped/);
});

apiTest("a long request is in the trail before it ends, and once afterwards", async (rig) => {
  await rig.startVm("web", { node: "hv3" });
  rig.twins.hypervisors.on("hv3").killDaemon();
  const waiting = ask(rig.api, "POST", "/vm/web/state", { token: TOKEN, form: { state: "stop", wait: "true" } });
  const stops = async () => (await trail(rig)).filter(({ params }) => params.state === "stop").map((e) => e.result);
  await until("it is pending", async () => (await stops()).includes("pending"));
  rig.api.endWaits();
  await waiting;
  assert.deepEqual(await stops(), ["failed"]);
});

apiTest("a VM's history and the trail name a user's move, a flush, a fence and a recovery", async (rig) => {
  const history = () => rig.ok("GET", "/vm/web/history");
  await rig.startVm("web", { node: "hv1" });
  assert.deepEqual(await history(), { name: "web", last_move: null, last_stop: null });
  await rig.ok("POST", "/vm/web/node", { action: "move", node: "hv2", wait: "true" });
  const { from, to, reason } = (await history()).last_move;
  assert.deepEqual([from, to, reason], ["hv1", "hv2", "move, asked for by tests"]);
  await rig.ok("POST", "/node/hv2/domain-state", { state: "flush", wait: "true" });
  assert.match((await history()).last_move.reason, /flush \(task \w+\), asked for by tests/);
  await until("the flush's end is recorded", async () => (await trail(rig, { limit: "^task.*flush" })).length === 1);
  await rig.ok("POST", "/vm/web/state", { state: "restart", wait: "true" });
  assert.equal((await history()).last_stop.reason, "restart, asked for by tests");
  const { node, uuid } = await rig.vm("web");
  rig.twins.hypervisors.on(node).crash(uuid);
  await until("the crash is the last stop", async () => /^it crashed/.test((await history()).last_stop.reason));
  await rig.ok("POST", "/vm/web/state", { state: "start", wait: "true" });

  await rig.ok("POST", "/node/hv2/domain-state", { state: "ready", wait: "true" });
  await rig.ok("POST", "/vm/web/node", { action: "move", node: "hv4", wait: "true" });
  await rig.ok("POST", "/node/hv4/fence", { wait: "true" });
  await until("it is recovered", async () => (await rig.vm("web")).node !== "hv4");
  const { last_move, last_stop } = await history();
  assert.deepEqual([last_move.reason, last_stop.reason], ["recovered after hv4 was fenced", "its node hv4 was fenced"]);
  const own = (await trail(rig, { caller: "cluster" })).map((e) => `${e.action} ${e.target} ${e.message}`).join("\n");
  for (const act of [/^node.primary hv/m, /^node.fence hv4 cutting -> fenced/m, /^vm.recover web/m]) {
    assert.match(own, act);
  }
}, { nodes: 4 });

apiTest("the trail keeps the newest entries in a bounded ring, and denials push out no act", async (rig) => {
  const { store } = rig.cluster;
  await newToken(rig, "viewer");
  const total = (RING_PAGES.entrances + 3) * PAGE_ENTRIES;
  const act = { caller: "x", source: "x", action: "GET /x", message: "m".repeat(5000), result: "denied" } as const;
  for (let first = 0; first < total; first += PAGE_ENTRIES) {
    await store.transact((transaction) => {
      for (let n = first; n < first + PAGE_ENTRIES; n++) recordAct(transaction, { ...act, atMs: n, target: `${n}` });
    });
    await until("the page is filed", () => store.list(AUDIT_INBOX).length < PAGE_ENTRIES);
  }
  assert.equal(store.get(AUDIT_HEAD, "entrances")?.nextPage, RING_PAGES.entrances + 3);
  assert.equal(rig.twins.allStored(AUDIT_PAGES).length, RING_PAGES.entrances);
  const kept = await trail(rig, { result: "denied", count: "20000" });
  const newest = Array.from({ length: total }, (_, n) => `${n}`).slice(3 * PAGE_ENTRIES);
  assert.deepEqual(kept.map(({ target }) => target), newest);
  assert.equal(kept[0]!.message.length, 500);
  assert.deepEqual((await trail(rig, { result: "denied", count: "70" })).map((e) => e.target), newest.slice(-70));
  assert.equal((await trail(rig, { limit: "^POST /tokens", since: "1h" })).length, 1);
});
