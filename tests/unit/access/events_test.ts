import assert from "node:assert/strict";
import { KEPT_EVENTS } from "../../../src/protocol/specs/cluster/events.ts";
import { createApi } from "../../../src/roles/api/server/app.ts";
import { SUBJECTS } from "../../../src/roles/api/events/subjects.ts";
import { API_LAYOUT, FAULTS, NODE_STATUS } from "../../../src/store/collections.ts";
import { apiTest, TOKEN, until } from "../roles/api/api_rig.ts";
import { ask, newToken, StreamReader } from "./access_rig.ts";

const ADMIN = { token: TOKEN };

Deno.test("the API caches whatever events are made from", () => {
  for (const { type, collection, sameKey = [], anyKey = [] } of SUBJECTS) {
    for (const needed of [collection, ...sameKey, ...anyKey]) assert.ok(API_LAYOUT.cached.includes(needed), type);
  }
});

apiTest("each change is an event with the new state, and a keepalive is none", async (rig) => {
  await using viewer = await StreamReader.open(rig.api, "", { token: await newToken(rig, "viewer") });
  await using admin = await StreamReader.open(rig.api, "type=audit&type=token", ADMIN);
  await using nodes = await StreamReader.open(rig.api, "type=node&name=hv2", ADMIN);
  await rig.startVm("web", { node: "hv1" });
  await viewer.sees(/^vm web created/);
  const { key, data } = await viewer.sees(/^vm web changed: start, running on hv1/);
  const listed = await rig.vm("web");
  assert.equal(key, listed.uuid);
  for (const field of ["state", "node", "memory", "vcpu", "tags"]) assert.deepEqual(Object(data)[field], listed[field]);
  await rig.ok("DELETE", "/vm/web");
  assert.equal((await viewer.sees(/^vm web deleted/)).key, key);

  const sentAtMs = () => rig.cluster.store.get(NODE_STATUS, "hv2")!.sentAtMs;
  const before = sentAtMs();
  await until("hv2 sends a keepalive", () => sentAtMs() !== before);
  await newToken(rig, "operator");
  await admin.sees(/^token operator created/);
  await admin.sees(/^audit tests created: DELETE \/vm\/\{vm\} web: done/);
  assert.deepEqual(nodes.events, []);
  await rig.ok("POST", "/node/hv2/domain-state", { state: "flush" });
  await nodes.sees(/flushed/);
  await viewer.sees(/^task node\S+ \w+: SUCCESS/);
  assert.deepEqual(viewer.events.filter(({ type }) => type === "audit" || type === "token"), []);
});

apiTest("a stream resumes after an id, and says when it cannot be exact", async (rig) => {
  const cluster = rig.twins.api("hv2");
  await cluster.store.waitFor(() => true, { timeoutMs: 60_000 });
  const other = createApi(cluster);
  await using all = await StreamReader.open(rig.api, "type=fault", ADMIN);
  for (const id of ["A", "B", "C"]) await rig.addFault(id);
  await all.sees(/C created/);
  const headers = { "Last-Event-ID": all.events[0]!.id };

  await using resumed = await StreamReader.open(rig.api, "type=fault", { ...ADMIN, headers });
  await resumed.sees(/C created/);
  assert.deepEqual([resumed.ready, resumed.events], [{ resumed: true }, all.events.slice(1)]);
  await using elsewhere = await StreamReader.open(other, "type=fault", { ...ADMIN, headers });
  await elsewhere.sees(/C created/);
  assert.deepEqual(elsewhere.ready, { resumed: false });
  await using garbled = await StreamReader.open(rig.api, "after=nonsense", ADMIN);
  assert.deepEqual(garbled.ready, { resumed: false });
  assert.deepEqual(await rig.ok("GET", "/events", { type: "fault", count: "2", follow: "no" }), resumed.events);

  other.endWaits();
  await until("the stream of the API that stops ends", () => elsewhere.hasEnded);
  await rig.cluster.store.close();
  await until("the stream of the API that is cut off ends", () => all.hasEnded);
});

apiTest("a reader that falls too far behind is dropped, and holds up no other", async (rig) => {
  await rig.addFault("F");
  const fault = rig.cluster.store.get(FAULTS, "F")!;
  const stalled = await ask(rig.api, "GET", "/events", ADMIN);
  await using eager = await StreamReader.open(rig.api, "type=fault", ADMIN);
  const batch = 500;
  for (let round = 0; round * batch <= KEPT_EVENTS; round++) {
    await rig.cluster.store.transact((transaction) => {
      for (let n = 0; n < batch; n++) transaction.put(FAULTS, `F${n}`, { ...fault, id: `F${n}`, message: `r${round}` });
    });
    await until("the round is read", () => eager.events.filter((e) => e.message === `new: r${round}`).length === batch);
  }
  assert.doesNotMatch(await stalled.text(), /"fault"/);
  assert.equal(eager.hasEnded, false);
});
