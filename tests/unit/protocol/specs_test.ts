import assert from "node:assert/strict";
import { SPECS } from "../../../src/protocol/specs/all.ts";
import { ROUTES } from "../../../src/roles/api/routes/all.ts";
import pinned from "../../tables/operation_ids.txt" with { type: "text" };
import { apiTest } from "../roles/api/api_rig.ts";

const ids = SPECS.map(({ id }) => id);

Deno.test("each operation keeps its id, and a new one is added to tests/tables/operation_ids.txt", () => {
  assert.deepEqual(
    SPECS.map(({ id, method, path }) => `${id} ${method.toUpperCase()} ${path}`),
    pinned.trim().split("\n"),
  );
});

Deno.test("no two specs share an id or a route, and each id is readable", () => {
  assert.equal(new Set(ids).size, SPECS.length);
  assert.equal(new Set(SPECS.map(({ method, path }) => method + path.replaceAll(/\{\w+\}/g, "{}"))).size, SPECS.length);
  assert.deepEqual(ids.filter((id) => !/^[a-z-]+(\.[a-z-]+)+$/.test(id)), []);
});

Deno.test("each spec is implemented exactly once, and in its order", () => {
  assert.deepEqual(ROUTES.map(({ id }) => id), ids);
});

Deno.test("no parameter is named as a placeholder of its path, since a client gives both in one object", () => {
  assert.deepEqual(
    SPECS.filter(({ path, params = {} }) => Object.keys(params).some((name) => path.includes(`{${name}}`))),
    [],
  );
});

apiTest("the OpenAPI document and the reference page give each operation's id", async (rig) => {
  const { paths } = await rig.ok("GET", "/openapi.json");
  assert.deepEqual(SPECS.map(({ method, path }) => paths[path][method].operationId), ids);
  const page = await (await rig.api.fetch(new Request("http://api.test/api/v1/docs"))).text();
  assert.deepEqual(ids.filter((id) => !page.includes(`<code>${id}</code>`)), []);
});
