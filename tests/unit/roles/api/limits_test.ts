/** The limits in docs/api.md: what is just within one is taken, and what is past it gets a 4xx that says so. */

import assert from "node:assert/strict";
import { MAX_BACKUP_BYTES } from "../../../../src/protocol/specs/cluster/backup.ts";
import { MAX_PARAMETERS } from "../../../../src/roles/api/request/wire_params.ts";
import { apiTest, domainXml } from "./api_rig.ts";

apiTest("each limit is where the docs say", async (rig) => {
  let count = 0;
  const define = (more: string, name = `vm${count++}`) =>
    rig.call("POST", "/vm", { xml: domainXml(name, { more }).replace(/<disk.*<\/disk>/s, "") });
  const padded = (length: number) => {
    const xml = domainXml(`vm${count++}`, { more: "<description></description>" });
    return rig.call("POST", "/vm", { xml: xml.replace("</description>", `${"x".repeat(length - xml.length)}$&`) });
  };
  const script = (length: number) => rig.call("POST", `/provisioner/script/s${length}`, { data: "#".repeat(length) });
  const limits: [number, RegExp, (size: number) => ReturnType<typeof rig.call>][] = [
    [
      64,
      /nested more than 64/,
      (depth) => define(`<metadata>${"<a>".repeat(depth - 2)}${"</a>".repeat(depth - 2)}</metadata>`),
    ],
    [200, /longer than 200 bytes/, (length) => define("", "n".repeat(length))],
    [1000, /too long/, (length) => rig.call("GET", "/node", { limit: "hv|".padEnd(length, "x") })],
    [MAX_PARAMETERS, /2000 parameters/, (length) => rig.call("GET", "/node", Array(length).fill(["a", "b"]))],
    [2 ** 20, /1 MiB|1024 KiB/, script],
  ];
  for (const [limit, message, send] of limits) {
    const [within, past] = [await send(limit), await send(limit + 1)];
    assert.deepEqual([within.status, past.status], [200, 400], JSON.stringify([limit, within.body.message]));
    assert.match(past.body.message, message);
  }
  // A UUID and a MAC address are added to it, and count.
  assert.equal((await padded(256 * 1024 - 200)).status, 200);
  assert.match((await padded(256 * 1024 + 1)).body.message, /256 KiB/);
  const headers = { "Content-Length": String(MAX_BACKUP_BYTES + 1) };
  assert.equal((await rig.send("POST", "/restore", { headers, body: "a" })).status, 413);
});

apiTest("a small request that would take long to work through gets a 4xx", async (rig) => {
  const levels = Array.from({ length: 30 }, (_, level) => level);
  const entities = levels.map((level) => `<!ENTITY e${level + 1} "&e${level};&e${level};">`).join("");
  const json = { headers: { "Content-Type": "application/json" } };
  await rig.ok("POST", "/vm", { xml: domainXml("a".repeat(100)) });
  const replies = [
    await rig.call("POST", "/vm", { xml: `<!DOCTYPE domain [<!ENTITY e0 "x">${entities}]>${domainXml("&e30;")}` }),
    await rig.call("POST", "/vm", { xml: "<a>".repeat(30_000) + "</a>".repeat(30_000) }),
    await rig.send("POST", "/vm", { ...json, body: `{"xml": ${"[".repeat(100_000)}${"]".repeat(100_000)}}` }),
    await rig.send("POST", "/vm", { ...json, body: JSON.stringify({ limit: Array(500_000).fill("a") }) }),
    await rig.call("GET", "/vm", { limit: "^(a|aa)+(a*)*b$" }),
    await rig.call("GET", "/vm", { limit: "((a{100}){100}){100}" }),
    await rig.call("GET", "/provisioner/script", { limit: `${"%_".repeat(400)}b` }),
    await rig.call("POST", "/provisioner/userdata/deep", { data: `#cloud-config\na: ${"[".repeat(20_000)}` }),
  ];
  assert.deepEqual(replies.map(({ status }) => status), [400, 400, 400, 400, 404, 400, 400, 400]);
});
