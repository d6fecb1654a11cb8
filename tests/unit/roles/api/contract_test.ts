import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { ALIASES } from "../../../../src/roles/api/aliases/table.ts";
import { ROUTES } from "../../../../src/roles/api/routes/all.ts";
import { OPERATIONS, PARTS } from "../../../tables/operations.ts";
import { assertShape } from "../../../tables/shapes.ts";
import { apiTest, domainXml, until } from "./api_rig.ts";

/** Those that need nothing but the twins. tests/cluster/operations_test.ts has them all. */
const ON_TWINS = OPERATIONS.filter(({ path }) =>
  /^\/($|status|faults|tasks|node|vm$|vm\/\{vm\}(\/(meta|tags|state|node|locks|console|rename))?$)/.test(path)
);

/** For each write, parameters with which it succeeds. `{vm}` is the stopped VM "off", unless `vm` says otherwise. */
const WRITES: Record<string, Record<string, string>> = {
  "POST /status": { state: "true" },
  "POST /node/{node}/coordinator-state": { state: "secondary" },
  "POST /node/{node}/domain-state": { state: "ready" },
  "POST /vm": { xml: domainXml("new1") },
  "POST /vm/{vm}": { xml: domainXml("new2") },
  "PUT /vm/{vm}": { xml: domainXml("off") },
  "DELETE /vm/{vm}": { vm: "new1" },
  "POST /vm/{vm}/meta": { selector: "load" },
  "POST /vm/{vm}/tags": { action: "add", tag: "prod" },
  "POST /vm/{vm}/state": { state: "disable" },
  "POST /vm/{vm}/node": { action: "move" },
  "POST /vm/{vm}/rename": { vm: "new2", new_name: "new3" },
};

apiTest("each operation on nodes and VMs succeeds with PVC's status and shape", async (rig) => {
  await rig.startVm("web", { limit: "hv1,hv2", user_tags: "prod" });
  await rig.ok("POST", "/vm", { xml: domainXml("off") });
  await until("statistics arrive", async () => "cpu_time" in (await rig.vm("web")).vcpu_stats);
  const { task_id } = await rig.ok("POST", "/vm/off/locks");
  const primary = (await rig.ok("GET", "/status/primary_node")).primary_node;
  for (const { method, path, ok, shape } of ON_TWINS) {
    await rig.addFault("TEST");
    const params = WRITES[`${method} ${path}`] ?? {};
    const vm = params.vm ?? (method === "GET" ? "web" : "off");
    const values: Record<string, string> = { vm, node: primary === "hv2" ? "hv3" : "hv2", fault_id: "TEST", task_id };
    const { status, body } = await rig.call(method, path.replaceAll(/\{(\w+)\}/g, (_, key) => values[key]!), params);
    assert.equal(status, ok, `${method} ${path}: ${JSON.stringify(body)}`);
    assertShape(body, shape);
    ROUTES.find((route) => route.method.toUpperCase() === method && route.path === path)!.reply.parse(body);
  }
  assert.throws(() => assertShape({ name: "web", state: 1 }, "vm_state"));
});

apiTest("a request about something missing gets a status that PVC lists", async (rig) => {
  const ignoreTheName = ["POST /vm/{vm}", "GET /faults/{fault_id}", "GET /tasks/{task_id}"];
  for (const { method, path, errors } of ON_TWINS.filter(({ path }) => path.includes("{"))) {
    const { status, body } = await rig.call(method, path.replace(/\{\w+\}/, "nil"), WRITES[`${method} ${path}`]);
    const expected = ignoreTheName.includes(`${method} ${path}`) ? 200 : errors.includes(404) ? 404 : 400;
    assert.equal(status, expected, `${method} ${path}`);
    if (status !== 200) assert.match(body.message, /"nil"/);
  }
});

apiTest("each of PVC's 179 operations is here, with its status, parameters, choices and defaults", async (rig) => {
  const { paths } = await rig.ok("GET", "/openapi.json");
  const gaps: string[] = [];
  assert.equal(OPERATIONS.length, 179);
  for (const { name: title, method, path, ok, params } of OPERATIONS) {
    const { parameters = [], responses = {} } = paths[path]?.[method.toLowerCase()] ?? {};
    const isAlias = ALIASES.some((alias) => alias.movedTo && alias.path === path && alias.methods === method);
    if (!isAlias && !responses[ok]) gaps.push(`${title} is missing, or never answers ${ok}`);
    const ours = parameters.filter((one) => one.in === "query");
    for (
      const { name } of ours.filter(({ name, required }) =>
        required && !params.find((one) => one.name === name)?.required
      )
    ) {
      // PVC does not call these required, and fails without them.
      if (!/\/(tags|rename)$/.test(path)) gaps.push(`${title} requires ${name}`);
    }
    for (const { name, type, repeats, choices, fallback } of params) {
      const { schema } = ours.find((one) => one.name === name) ?? {};
      const refused = choices.filter((choice) => schema?.enum?.includes(choice) === false);
      const problem = !schema ? "is missing" : [
        repeats && schema.type !== "array" && "cannot be repeated",
        (type === "bool") !== (schema.type === "boolean") && `is ${schema.type}, not ${type}`,
        refused.length > 0 && `refuses ${refused}`,
        fallback !== undefined && String(schema.default ?? fallback) !== String(fallback) &&
        `defaults to ${schema.default}`,
        fallback === true && schema.default !== true && "is not true by default",
      ].find(Boolean);
      if (problem) gaps.push(`${title}: ${name} ${problem}`);
    }
  }
  assert.deepEqual(gaps, []);
});

Deno.test("a route that PVC guards needs a token here too", () => {
  for (const { method, path } of OPERATIONS.filter(({ errors }) => errors.includes(401))) {
    const route = ROUTES.find((route) => route.method.toUpperCase() === method && route.path === path);
    assert.ok(path === "/login" || (route?.role !== "public" && !route?.isOpen), `${method} ${path}`);
  }
});

Deno.test("some test proves each part of the operations", () => {
  const top = new URL("../../../", import.meta.url);
  const sources = readdirSync(top, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith("_test.ts"))
    .map((file) => readFileSync(new URL(file, top), "utf8")).join();
  assert.deepEqual(Object.keys(PARTS).filter((part) => !sources.includes(`proving("${part}"`)), []);
});
