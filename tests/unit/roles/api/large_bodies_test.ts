/** Parsing is what makes a large body costly, so these tests watch how much the parsers are given. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { MAX_PARAMETERS } from "../../../../src/roles/api/request/wire_params.ts";
import { ROUTES } from "../../../../src/roles/api/routes/all.ts";
import { apiTest, domainXml, TOKEN } from "./api_rig.ts";

const SIZE = 4_000_000;
const JSON_TYPE = "application/json";
const MULTIPART = "multipart/form-data; boundary=b";
const FORM = "application/x-www-form-urlencoded";

const nested = `{"xml":${"[".repeat(SIZE / 2)}${"]".repeat(SIZE / 2)}}`;
const part = (more = "") => `--b\r\nContent-Disposition: form-data; name="a"${more}\r\n\r\n\r\n`;

function watchParsers() {
  const [parse, formData] = [JSON.parse, Object.getOwnPropertyDescriptor(Response.prototype, "formData")!];
  const seen = { longestJson: 0, forms: 0 };
  JSON.parse = (text, reviver) => {
    seen.longestJson = Math.max(seen.longestJson, text.length);
    return parse(text, reviver);
  };
  Object.defineProperty(Response.prototype, "formData", {
    ...formData,
    value() {
      seen.forms++;
      return formData.value.call(this);
    },
  });
  return Object.assign(seen, {
    [Symbol.dispose]() {
      JSON.parse = parse;
      Object.defineProperty(Response.prototype, "formData", formData);
    },
  });
}

apiTest("a body with too much structure is refused before it is parsed, in every form", async (rig) => {
  const cases: [string, string, string | Buffer, RegExp][] = [
    ["/vm", JSON_TYPE, nested, /nested/],
    ["/login", JSON_TYPE, nested, /nested/],
    ["/vm/a/node", FORM, nested, /nested/],
    ["/vm", JSON_TYPE, `${'{"a":'.repeat(SIZE / 6)}1${"}".repeat(SIZE / 6)}`, /nested/],
    ["/vm", JSON_TYPE, Buffer.from(`\uFEFF{"a\\\\":${"[".repeat(SIZE / 2 - 10)}`, "utf16le"), /nested/],
    ["/vm", JSON_TYPE, `{"a":[${"1,".repeat(SIZE / 2)}1]}`, /2000 parameters/],
    ["/vm", JSON_TYPE, `{${'"a":{},'.repeat(SIZE / 7)}"b":1}`, /2000 parameters/],
    ["/vm", MULTIPART, `${part().repeat(SIZE / 52)}--b--\r\n`, /2000 parameters/],
    ["/vm", `${MULTIPART}; boundary=c`, `${part('; filename="f"').repeat(SIZE / 66)}--b--\r\n`, /2000 parameters/],
    ["/vm", MULTIPART, `${part("; a=b".repeat(390)).repeat(1990)}--b--\r\n`, /headers/],
    ["/vm/a/snapshot/receive/config?snapshot=s", JSON_TYPE, nested, /nested/],
    ["/restore?yes-i-really-mean-it", FORM, `cluster_data=${nested}`, /nested/],
    ["/cluster/import?dry_run", FORM, `cluster_data=${nested}`, /nested/],
  ];
  using seen = watchParsers();
  for (const [path, type, body, reason] of cases) {
    const reply = await rig.send("POST", path, { body, headers: { "Content-Type": type } });
    assert.deepEqual([reply.status, seen.longestJson < 100_000, seen.forms], [400, true, 0], `${path} ${type}`);
    assert.match(reply.body.reason, reason);
  }
});

apiTest("brackets and commas within text are no structure, and the most parameters are still taken", async (rig) => {
  const description = `<description>\\"${'[{,"'.repeat(5000)}\\</description>`;
  const headers = { "Content-Type": JSON_TYPE };
  const limit = Array(MAX_PARAMETERS - 1).fill("hv1");
  const body = JSON.stringify({ xml: domainXml("a", { more: description }), limit });
  assert.equal((await rig.send("POST", "/vm", { body, headers })).status, 200);
  const form = new FormData();
  for (const node of [...limit, "hv2"]) form.append("limit", node);
  assert.equal((await rig.send("POST", "/vm/a/meta", { body: form })).status, 200);
});

apiTest("no reply repeats a huge text, wherever it was put", async (rig) => {
  await rig.ok("POST", "/vm", { xml: domainXml("a") });
  const huge = "x".repeat(30_000);
  const check = async (method: string, path: string, init: RequestInit = {}) => {
    const headers = { "X-Api-Key": TOKEN, ...init.headers };
    const response = await rig.api.fetch(new Request(`http://api.test/api/v1${path}`, { ...init, method, headers }));
    const text = await response.text();
    assert.ok(text.length < 20_000, `${method} ${path.slice(0, 80)} answers with ${text.length} characters`);
    return JSON.parse(text);
  };
  for (const { method, path, params = {} } of ROUTES.filter(({ id }) => !/^(metrics|event)\./.test(id))) {
    const verb = method.toUpperCase();
    if (path.includes("{")) {
      assert.equal((await check(verb, path.replaceAll(/\{\w+\}/g, huge))).code, "bad-parameters", path);
    }
    const query = new URLSearchParams(
      Object.keys(params).filter((name) => name !== "dry_run").map((name) => [name, huge]),
    );
    if (query.size > 0) await check(verb, `${path.replaceAll(/\{\w+\}/g, "a")}?${query}`);
  }
  const post = (type: string, body: string) => check("POST", "/vm", { body, headers: { "Content-Type": type } });
  await check("GET", `/${huge}`);
  await post(`text/${huge}`, "a");
  await post(JSON_TYPE, `{"${huge}": {}}`);
  await post(FORM, `${huge}=%ff`);
  for (const xml of [domainXml("a").replace(">a<", `>${huge}<`), `<${huge}/>`]) {
    assert.match((await post(FORM, String(new URLSearchParams({ xml })))).reason, /VM name|domain/);
  }
});
