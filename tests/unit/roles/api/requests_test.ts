import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { MAX_BODY_BYTES } from "../../../../src/roles/api/request/wire_params.ts";
import { apiTest, domainXml, until } from "./api_rig.ts";

const JSON_TYPE = { "Content-Type": "application/json" };
const FORM_TYPE = { "Content-Type": "application/x-www-form-urlencoded" };

apiTest("parameters come from the query, a form, a multipart form or JSON", async (rig) => {
  await rig.send("POST", `/vm?${new URLSearchParams({ xml: domainXml("a"), unknown: "1" })}&limit=hv1&limit=hv2`);
  await rig.send("POST", "/vm?limit=hv1,+hv2", { body: new URLSearchParams({ xml: domainXml("b") }) });
  const body = JSON.stringify({ xml: domainXml("c"), limit: ["hv1", "hv2"], node: null, priority: 2, autostart: true });
  await rig.send("POST", "/vm", { body, headers: JSON_TYPE });
  const form = new FormData();
  form.set("xml", new File([domainXml("d")], "d.xml"));
  form.set("limit", "hv1,hv2");
  await rig.send("POST", "/vm", { body: form });
  for (const name of "abcd") assert.deepEqual((await rig.vm(name)).node_limit, ["hv1", "hv2"]);
  const { priority, node_autostart } = await rig.vm("c");
  assert.deepEqual([priority, node_autostart], [2, true]);
  await rig.send("POST", "/vm/c/meta", { body: `{"limit": []}`, headers: JSON_TYPE });
  assert.equal((await rig.vm("c")).node_limit, null);
  await rig.send("POST", "/vm/c/meta", { body: `{"priority": 7}`, headers: FORM_TYPE });
  assert.equal((await rig.vm("c")).priority, 7);
  assert.match((await rig.ok("DELETE", "/vm/a", { delete_disks: "True" })).message, /^Removed/);
});

apiTest("a boolean is true only for PVC's words", async (rig) => {
  await rig.ok("POST", "/vm", { xml: domainXml("a") });
  const words = {
    Y: true,
    no: false,
    yes: true,
    False: false,
    t: true,
    2: false,
    True: true,
    ON: true,
    0: false,
    1: true,
  };
  for (const [autostart, expected] of Object.entries(words)) {
    await rig.ok("POST", "/vm/a/meta", { autostart });
    assert.equal((await rig.vm("a")).node_autostart, expected, autostart);
  }
});

apiTest("XML that is posted as it was saved is decoded, or refused, but never misread", async (rig) => {
  const xml = (name: string): string => domainXml(name, { more: "<description>café</description>" });
  const post = (bytes: Buffer) =>
    rig.send("POST", "/vm", { body: `xml=${bytes.toString("hex").replaceAll(/../g, "%$&")}`, headers: FORM_TYPE });
  const declaration = `<?xml version="1.0" encoding="ISO-8859-1"?>`;
  await post(Buffer.from(`\uFEFF${xml("a")}`, "utf16le"));
  await post(Buffer.from(declaration + xml("b"), "latin1"));
  await post(Buffer.from(declaration + xml("c"), "utf8"));
  for (const name of "abc") assert.equal((await rig.vm(name)).description, "café");
  const unmarked = await post(Buffer.from(xml("d"), "latin1"));
  assert.equal(unmarked.status, 400);
  assert.match(unmarked.body.message, /line 5.*UTF-8/);
});

apiTest("a bad request gets a 4xx that names its fault, and changes nothing", async (rig) => {
  const { body } = await rig.call("POST", "/vm", { selector: "best", priority: "high" });
  assert.deepEqual(Object.keys(body.message), ["xml", "selector", "priority"]);
  assert.match(body.message.selector, /"best".*mem, memprov/);
  const cases: [number, RegExp, ReturnType<typeof rig.send>][] = [
    [400, /not well-formed/, rig.call("POST", "/vm", { xml: "<domain>" })],
    [400, /no node "hv9"/, rig.call("POST", "/vm", { xml: domainXml("a"), node: "hv9" })],
    [400, /no node "hv9"/, rig.call("GET", "/vm", { node: "hv9" })],
    [400, /regular expression/, rig.call("GET", "/vm", { limit: "(" })],
    [400, /too long/, rig.call("GET", "/node", { limit: "a{1000}b{1000}c{1000}" })],
    [400, /JSON object/, rig.send("POST", "/vm", { body: "{", headers: JSON_TYPE })],
    [400, /nested/, rig.send("POST", "/vm", { body: `{"xml": {}}`, headers: JSON_TYPE })],
    [400, /text\/xml/, rig.send("POST", "/vm", { body: "<domain/>", headers: { "Content-Type": "text/xml" } })],
    [400, /parameters/, rig.send("POST", "/vm", { body: "a=1&".repeat(5000), headers: FORM_TYPE })],
    [413, /MiB/, rig.call("POST", "/vm", { xml: "x".repeat(MAX_BODY_BYTES) })],
    [405, /Use GET/, rig.call("DELETE", "/node")],
    [404, /no route/, rig.call("GET", "/nodes")],
    [404, /no VM/, rig.call("GET", "/vm/%E0%A4%A")],
  ];
  for (const [status, message, pending] of cases) {
    const reply = await pending;
    assert.match(reply.body.message, message);
    assert.equal(reply.status, status, reply.body.message);
  }
  assert.equal((await rig.call("GET", "/vm")).status, 404);
});

apiTest("an API that is cut off from ZooKeeper answers 503, and never with old state", async (rig) => {
  await rig.ok("POST", "/vm", { xml: domainXml("a") });
  await rig.cluster.store.close();
  for (const path of ["/vm", "/vm/a", "/node", "/status", "/status/primary_node", "/tasks", "/faults"]) {
    assert.equal((await rig.call("GET", path)).status, 503, path);
  }
  assert.match((await rig.ok("GET", "/")).message, /PVC API/);
});

apiTest("an API that stops ends its waits, and says that the request stands", async (rig) => {
  await rig.ok("POST", "/vm", { xml: domainXml("a"), node: "hv3" });
  await rig.ok("POST", "/vm/a/state", { state: "start", wait: "true" });
  rig.twins.hypervisors.on("hv3").killDaemon();
  const waiting = rig.call("POST", "/vm/a/state", { state: "stop", wait: "true" });
  await until("the stop is recorded", async () => (await rig.vm("a")).state === "stop");
  rig.api.endWaits();
  const { status, body } = await waiting;
  assert.equal(status, 503);
  assert.match(body.message, /request stands/);
});
