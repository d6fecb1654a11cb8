import assert from "node:assert/strict";
import { mayActAs, ROLES } from "../../../src/model/values/role.ts";
import { createApi } from "../../../src/roles/api/server/app.ts";
import { ROUTES } from "../../../src/roles/api/routes/all.ts";
import { REQUESTS, TASKS } from "../../../src/store/collections.ts";
import { apiTest, domainXml } from "../roles/api/api_rig.ts";
import { ask, newToken, statusOf } from "./access_rig.ts";

const titleOf = ({ method, path }: { method: string; path: string }): string => `${method.toUpperCase()} ${path}`;

apiTest("every route lets in its role and those above, and nobody else", async (rig) => {
  const tokens = await Promise.all(ROLES.map((role) => newToken(rig, role)));
  // The real declarations, with handlers that change nothing.
  const api = createApi(
    rig.cluster,
    ROUTES.map((route) => ({ ...route, params: {}, handle: () => new Response(titleOf(route)) })),
  );
  for (const [index, route] of ROUTES.entries()) {
    const call = [api, route.method.toUpperCase(), route.path.replaceAll(/\{\w+\}/g, "x")] as const;
    const needed = route.role === "public" || route.isOpen?.(rig.cluster.config) ? undefined : route.role;
    for (const token of [undefined, "", "a-token", "a-token-for-tests2", tokens[2]!.slice(0, -1)]) {
      const status = await statusOf(...call, { token, address: `2001:db8::${index}` });
      assert.equal(status, needed ? 401 : 200, `${titleOf(route)} with the token ${token}`);
    }
    for (const [rank, role] of ROLES.entries()) {
      const response = await ask(...call, { token: tokens[rank] });
      if (!needed || mayActAs(role, needed)) assert.equal(await response.text(), titleOf(route), role);
      else assert.equal(response.status, 403, `${titleOf(route)} as ${role}`);
    }
  }
  await api.close();
});

Deno.test("few routes are public, a viewer never writes, and what amounts to root is an admin's", () => {
  const isRoot = new RegExp(
    "^(POST|PUT|PATCH|DELETE) /(storage|tokens|restore|initialize|sriov|provisioner/script|vm$|vm/\\{vm\\}$|" +
      "vm/\\{vm\\}/(device|backup|restore|mirror|snapshot/(export|import|send|receive)))|^GET /(backup|tokens)",
  );
  for (const route of ROUTES) {
    const title = titleOf(route);
    if (route.role === "public") assert.match(title, /^(GET \/(status\/primary_node)?|POST \/log(in|out))$/);
    if (route.isOpen) assert.match(title, /^GET \/metrics/);
    if (route.role === "viewer") assert.equal(route.method, "get", title);
    if (isRoot.test(title)) assert.equal(route.role, "admin", title);
  }
});

apiTest("an operator runs VMs but cannot define one, and only an admin sees a display's password", async (rig) => {
  const [viewer, operator] = [await newToken(rig, "viewer"), await newToken(rig, "operator")];
  const xml = domainXml("web").replace("<serial", `<graphics type="vnc" passwd="it's &quot;a&quot; sesame"/><serial`);
  const refusal = await ask(rig.api, "POST", "/vm", { token: operator, form: { xml } });
  assert.match((await refusal.json()).message, /needs the role admin, and this token has the role operator/);
  await rig.ok("POST", "/vm", { xml });
  const start = { form: { state: "start", wait: "true" } };
  assert.equal(await statusOf(rig.api, "POST", "/vm/web/state", { token: viewer, ...start }), 403);
  assert.equal((await rig.vm("web")).state, "stop");
  assert.equal(await statusOf(rig.api, "POST", "/vm/web/state", { token: operator, ...start }), 200);
  assert.match((await rig.vm("web")).xml, /sesame/);
  for (const token of [viewer, operator]) {
    const [vm] = await (await ask(rig.api, "GET", "/vm", { token })).json();
    assert.match(vm.xml, /<graphics type='vnc' passwd='\(hidden\)'\/>/);
  }
});

apiTest("a task shows its XML, and a script's output, to admins alone", async (rig) => {
  const { store } = rig.cluster;
  const params = { vm_name: "web", xml: "sesame" };
  // No worker takes a task that a request is running.
  const open = { id: "t", name: "provisioner.create", state: "running", byRequest: true, worker: null } as const;
  await store.transact((transaction) => {
    transaction.put(TASKS, "t", { ...store.list(TASKS)[0]!, ...open, params, log: ["sesame"], endedAtMs: null });
    transaction.put(REQUESTS, "t", {});
  });
  const seen = [];
  for (const role of ROLES) {
    const token = await newToken(rig, role);
    for (const path of ["/tasks", "/tasks/t?log=true"]) {
      if ((await (await ask(rig.api, "GET", path, { token })).text()).includes("sesame")) seen.push(`${role} ${path}`);
    }
  }
  assert.deepEqual(seen, ["admin /tasks", "admin /tasks/t?log=true"]);
});
