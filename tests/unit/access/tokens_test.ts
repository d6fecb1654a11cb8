import assert from "node:assert/strict";
import { MAX_SESSIONS_OF_TOKEN } from "../../../src/cluster/access/sessions.ts";
import { type Clock, sleep, systemClock } from "../../../src/host/clock.ts";
import { FREE_FAILURES, Throttle, TURN_MS } from "../../../src/roles/api/access/throttle.ts";
import { type Api, createApi } from "../../../src/roles/api/server/app.ts";
import { SESSIONS } from "../../../src/store/collections.ts";
import { type ApiRig, apiTest, TOKEN, until } from "../roles/api/api_rig.ts";
import { ask, newToken, statusOf, StreamReader } from "./access_rig.ts";

async function apiOn(rig: ApiRig, node: string, clock: Clock = systemClock): Promise<Api> {
  const cluster = rig.twins.api(node);
  await cluster.store.waitFor(() => true, { timeoutMs: 60_000 });
  return createApi({ ...cluster, clock });
}

async function logIn(api: Api, token: string): Promise<Record<string, string>> {
  const response = await ask(api, "POST", "/login", { form: { token } });
  assert.equal(response.status, 200);
  return { Cookie: response.headers.get("Set-Cookie")!.split(";")[0]! };
}

apiTest("a token works on every coordinator until it is revoked, and is stored nowhere", async (rig) => {
  const other = await apiOn(rig, "hv2");
  const token = await newToken(rig, "viewer");
  assert.equal(await statusOf(other, "GET", "/node", { headers: { Authorization: `Bearer ${token}` } }), 200);
  const headers = await logIn(other, token);
  await using stream = await StreamReader.open(other, "", { token });
  await rig.call("DELETE", `/tokens/${token}`);
  await rig.call("DELETE", `/tokens/${TOKEN}`);
  const shown = JSON.stringify([await rig.ok("GET", "/tokens"), await rig.ok("GET", "/cluster/audit")]);
  const stored = JSON.stringify([...rig.twins.zooKeeper.tree.nodes]);
  for (const secret of [token, TOKEN, headers.Cookie!.split("=")[1]!]) assert.ok(!(shown + stored).includes(secret));

  await rig.ok("DELETE", "/tokens/viewer");
  await until("the stream ends", () => stream.hasEnded);
  // The same name again must not bring the old token or its login back.
  await newToken(rig, "viewer");
  for (const api of [rig.api, other]) {
    for (const asking of [{ token }, { headers }]) assert.equal(await statusOf(api, "GET", "/node", asking), 401);
  }
});

apiTest("a coordinator without ZooKeeper lets in the config's tokens alone", async (rig) => {
  const token = await newToken(rig, "admin");
  assert.equal(await statusOf(rig.api, "GET", "/whoami", { token }), 200);
  await rig.cluster.store.close();
  assert.equal(await statusOf(rig.api, "GET", "/whoami", { token }), 503);
  assert.equal(await statusOf(rig.api, "GET", "/whoami", { token: TOKEN }), 200);
});

apiTest("tokens and logins expire", async (rig) => {
  let aheadMs = 0;
  const api = await apiOn(rig, "hv2", { ...systemClock, wallMs: () => Date.now() + aheadMs });
  const token = await newToken(rig, "viewer", { expires: "2d" });
  const headers = await logIn(api, token);
  const statuses = () => Promise.all([{ token }, { headers }].map((asking) => statusOf(api, "GET", "/node", asking)));
  assert.deepEqual(await statuses(), [200, 200]);
  aheadMs = 13 * 3_600_000;
  assert.deepEqual(await statuses(), [200, 401]);
  aheadMs = 49 * 3_600_000;
  assert.match((await (await ask(api, "GET", "/node", { token })).json()).message, /"viewer" has expired/);
});

apiTest("a token that cannot be made or revoked is refused with the reason", async (rig) => {
  await newToken(rig, "viewer");
  const cases: [Record<string, string>, RegExp][] = [
    [{ name: "viewer" }, /already/],
    [{ name: "cluster" }, /another caller/],
    [{ name: "tests" }, /another caller/],
    [{ name: "a\nb" }, /control character/],
    [{ name: "a", expires: "soon" }, /such as 90d/],
    [{ name: "a", expires: "0d" }, /such as 90d/],
    [{ name: "a", role: "root" }, /viewer, operator, admin/],
  ];
  for (const [params, message] of cases) {
    assert.match(JSON.stringify((await rig.call("POST", "/tokens", params)).body), message);
  }
  assert.match((await rig.call("DELETE", "/tokens/tests")).body.message, /api\.token/);
  assert.equal((await rig.call("DELETE", "/tokens/nil")).status, 404);
  assert.equal((await rig.ok("GET", "/tokens")).length, 3);
});

apiTest("a login works on every coordinator, but not for another site, and a logout ends it on all", async (rig) => {
  const other = await apiOn(rig, "hv2");
  for (const token of ["", "a-token", `${TOKEN} `]) {
    assert.equal(await statusOf(rig.api, "POST", "/login", { form: { token } }), 401);
  }
  const cookie = (await ask(rig.api, "POST", "/login", { form: { token: TOKEN } })).headers.get("Set-Cookie")!;
  for (const attribute of ["HttpOnly", "SameSite=Strict", "Secure"]) assert.ok(cookie.includes(attribute), cookie);
  const headers = await logIn(rig.api, TOKEN);
  const { name, role, via } = await (await ask(other, "GET", "/whoami", { headers })).json();
  assert.deepEqual([name, role, via], ["tests", "admin", "cookie"]);

  const sites: [Record<string, string>, number][] = [
    [{}, 200],
    [{ Origin: "https://api.test" }, 200],
    [{ Origin: "https://proxy.test", "Sec-Fetch-Site": "same-origin" }, 200],
    [{ Origin: "https://api.test:8443" }, 403],
    [{ Origin: "null" }, 403],
    [{ Origin: "https://guest.api.test", "Sec-Fetch-Site": "same-site" }, 403],
  ];
  for (const [site, status] of sites) {
    const from = { ...headers, ...site };
    assert.equal(await statusOf(other, "POST", "/status", { headers: from, form: { state: "false" } }), status);
    assert.equal(await statusOf(other, "POST", "/login", { headers: site, form: { token: TOKEN } }), status);
    assert.equal(await statusOf(other, "GET", "/node", { headers: { ...from, Upgrade: "websocket" } }), status);
  }

  await using stream = await StreamReader.open(rig.api, "", { headers });
  assert.match((await ask(other, "POST", "/logout", { headers })).headers.get("Set-Cookie")!, /Max-Age=0/);
  await until("the stream ends", () => stream.hasEnded);
  assert.equal(await statusOf(rig.api, "GET", "/node", { headers }), 401);

  for (let count = 0; count <= MAX_SESSIONS_OF_TOKEN; count++) await logIn(rig.api, TOKEN);
  assert.equal(rig.cluster.store.list(SESSIONS).length, MAX_SESSIONS_OF_TOKEN);
});

apiTest("with authentication off everyone is an admin, except another site's page", async (rig) => {
  assert.equal(await statusOf(rig.api, "POST", "/login", { form: { token: "any" } }), 302);
  const form = { state: "false" };
  assert.equal(await statusOf(rig.api, "POST", "/status", { form }), 200);
  assert.equal(await statusOf(rig.api, "POST", "/status", { form, headers: { Origin: "https://other.test" } }), 403);
}, { configure: (config) => config.api.authentication.enabled = false });

Deno.test("after a few failures an address's attempts take turns, except with a token that has worked there", async () => {
  let nowMs = 0;
  const waitsMs: number[] = [];
  const throttle = new Throttle({
    wallMs: () => nowMs,
    monotonicMs: () => nowMs,
    after: (delayMs, action) => (waitsMs.push(delayMs), queueMicrotask(action), () => {}),
  });
  const attempt = (address: string, token: string) =>
    throttle.attempt(address, token, () => Promise.resolve(token.startsWith("right") || undefined));
  await attempt("a", "right");
  for (let count = 0; count < FREE_FAILURES; count++) await attempt("a", "wrong");
  await attempt("a", "right");
  await attempt("b", "wrong");
  assert.deepEqual(waitsMs, []);
  await Promise.all([attempt("a", "wrong"), attempt("a", "right, but new here")]);
  assert.deepEqual(waitsMs, [TURN_MS, 2 * TURN_MS]);
  await assert.rejects(Promise.all(Array.from({ length: 20 }, () => attempt("a", "wrong"))), {
    code: "too-many-requests",
  });
  await new Promise((resolve) => setTimeout(resolve));
  nowMs = 120_000;
  waitsMs.length = 0;
  await attempt("a", "wrong");
  assert.deepEqual(waitsMs, []);
});

apiTest(
  "a token in steady use takes its turn at an address that guesses, and ends with its revocation",
  async (rig) => {
    const delaysMs: number[] = [];
    const after: Clock["after"] = (delayMs, action) => (delaysMs.push(delayMs), systemClock.after(delayMs, action));
    const api = await apiOn(rig, "hv2", { ...systemClock, monotonicMs: () => 0, after });
    const token = await newToken(rig, "admin");
    const [home, elsewhere] = ["192.0.2.1", "192.0.2.2"];
    assert.equal(await statusOf(api, "GET", "/node", { token, address: home }), 200);
    for (const address of [home, elsewhere]) {
      for (let count = 0; count < FREE_FAILURES; count++) await statusOf(api, "GET", "/node", { token: "no", address });
    }
    const turnsFrom = async (address: string) => {
      delaysMs.length = 0;
      assert.equal(await statusOf(api, "GET", "/node", { token, address }), 200);
      return delaysMs.filter((delayMs) => delayMs === TURN_MS).length;
    };
    assert.deepEqual([await turnsFrom(home), await turnsFrom(elsewhere)], [0, 1]);

    const fresh = { token, address: "192.0.2.3" };
    assert.equal(await statusOf(rig.api, "GET", "/tokens", fresh), 200);
    await rig.ok("DELETE", "/tokens/admin");
    assert.equal(await statusOf(rig.api, "GET", "/node", fresh), 401);
  },
);

apiTest("a coordinator that is cut off, and does not know it yet, refuses a revoked token within 1 s", async (rig) => {
  const other = await apiOn(rig, "hv4");
  const token = await newToken(rig, "viewer");
  assert.equal(await statusOf(other, "GET", "/node", { token }), 200);
  const heal = rig.twins.world.isolate("hv4");
  await rig.ok("DELETE", "/tokens/viewer");
  await sleep(systemClock, 1000);
  const asked = statusOf(other, "GET", "/node", { token });
  heal();
  assert.ok([401, 503].includes(await asked));
}, { nodes: 4 });
