/** Seeded random requests to every route and alias. PVC_REQUEST_SEEDS runs more seeds. */

import assert from "node:assert/strict";
import { z } from "@hono/zod-openapi";
import { ALIASES } from "../../../../src/roles/api/aliases/table.ts";
import { ROUTES } from "../../../../src/roles/api/routes/all.ts";
import { Chance } from "../../../twins/chance.ts";
import { type ApiRig, apiTest, domainXml, TOKEN } from "./api_rig.ts";

const ROUNDS = 8;
const SEEDS = Number(Deno.env.get("PVC_REQUEST_SEEDS") ?? 2);

/** The YAML parser reads these two variables. */
const ISOLATED = { env: ["LOG_TOKENS", "LOG_STREAM"], net: false, read: false, write: false, run: false, ffi: false };

const ODD = [
  ...["", " ", ".", "..", "a/b", "%", "%zz", "\0", "\n", "\uD800", "é名😀", "(", "[a-", "\\", "a*", "^$", "'\"<>&;"],
  ...["__proto__", "constructor", "None", "null", "{}", "[]", "{x}", "-x", "a=b=c", ",", "a,,b", "x".repeat(5000)],
  ...["0", "-1", "1.5", "1e400", "4294967296", "9".repeat(30), "0x10", "NaN", "99999P", "::", "0.0.0.0/0", "<a/>"],
];

/** Values that get a request past its first checks, by the name of the parameter. The first pattern that fits counts. */
const LIKELY: [RegExp, string[]][] = [
  [/^vm$/, ["on", "off"]],
  [/node$|^limit$/, ["hv1", "hv2", "hv3"]],
  [/pool$/, ["vms"]],
  [/volume$/, ["on_vda", "spare"]],
  [/^xml$/, [domainXml("off"), domainXml("x"), "<interface type='bridge'><source bridge='vmbr100'/></interface>"]],
  [/^vni$/, ["100", "200"]],
  [/^ip4_network$/, ["10.9.0.0/24", "10.8.0.0/24"]],
  [/^ip6_/, ["fd00::/64", "fd00::1"]],
  [/^ip|^dhcp4_/, ["10.9.0.9", "10.9.0.99"]],
  [/^mac/, ["52:54:00:00:00:09"]],
  [/^rule$/, ["tcp dport 22 accept"]],
  [/size$/, ["1", "4K"]],
  [/^osdid$|^pgs$/, ["0", "8"]],
  [/_path$/, ["/nowhere"]],
  [/uri$|url$/, ["http://peer.test/api/v1"]],
  [/data$/, ["#cloud-config\n", '{"/schema/version": "100"}']],
  [/^arg$/, ["a=b"]],
  [/^(script|userdata)$/, ["empty", "x"]],
  [/./, ["x", "y"]],
];

function randomRequest(chance: Chance, { method, path, params = {} }): [Request, string] {
  const oddness = chance.pick([0, 0.15, 0.5]);
  const valueOf = (name: string, schema = {}): string => {
    if (chance.odds(oddness)) return chance.pick(ODD);
    if (schema.enum) return chance.pick(schema.enum);
    if (schema.type === "boolean") return chance.pick(["true", "false"]);
    if (["integer", "number"].includes(schema.type) && name !== "vni") return chance.pick(["1", "8", "1400"]);
    return chance.pick(LIKELY.find(([pattern]) => pattern.test(name))[1]);
  };
  const { properties, required = [] } = z.toJSONSchema(z.object(params), { io: "input", unrepresentable: "any" });
  const pairs = Object.entries(properties)
    .filter(([name]) => chance.odds(required.includes(name) || name.startsWith("yes") ? 0.95 : 0.3))
    .flatMap(([name, schema]) => Array.from({ length: chance.odds(0.1) ? 2 : 1 }, () => [name, valueOf(name, schema)]));
  const filled = path.replaceAll(/\{(\w+)\}/g, (_, name) => encodeURIComponent(valueOf(name).toWellFormed()));
  const form = String(new URLSearchParams(pairs));
  const json = JSON.stringify(Object.fromEntries(pairs));
  const [query, type, body] = method === "GET" ? [form] : chance.pick([
    [form],
    ["", "application/x-www-form-urlencoded", form],
    ["", "application/json", json],
    [
      form,
      chance.pick(["application/json", "multipart/form-data; boundary=x", "application/octet-stream"]),
      chance.pick([json, ...ODD]),
    ],
  ]);
  const headers = { "X-Api-Key": TOKEN, ...type && { "Content-Type": type } };
  const request = new Request(`http://api.test/api/v1${filled}?${query}`, {
    method,
    headers,
    body,
    signal: AbortSignal.timeout(500),
  });
  return [request, `${method} ${filled.slice(0, 200)} ${json.slice(0, 400)}`];
}

async function furnish(rig: ApiRig): Promise<void> {
  await rig.call("POST", "/network/100", { description: "lan", nettype: "managed", ip4_network: "10.9.0.0/24" });
  for (const name of ["on", "off"]) await rig.call("POST", "/vm", { xml: domainXml(name) });
  await rig.call("POST", "/vm/on/state", { state: "start" });
  await rig.call("POST", "/provisioner/template/system/x", { vcpus: "1", vram: "64", serial: "1", vnc: "0" });
  for (const kind of ["network", "storage"]) await rig.call("POST", `/provisioner/template/${kind}/x`);
  await rig.call("POST", "/provisioner/profile/x", { system_template: "x", script: "empty" });
}

const TARGETS = [
  ...ROUTES.map((route) => ({ ...route, method: route.method.toUpperCase() })),
  ...ALIASES.flatMap(({ methods, path, movedTo = path }) =>
    methods.split(" ").map((method) => {
      const { params } = ROUTES.find((one) => one.path === movedTo && one.method === method.toLowerCase()) ?? {};
      return { method, path, params: { ...params, source_volume: z.string().optional() } };
    })
  ),
];

for (let seed = 1; seed <= SEEDS; seed++) {
  // Random text ends up as paths, addresses and programs' arguments, so the test may reach no file, host or program.
  apiTest(`no random request gets a 500, with seed ${seed}`, async (rig) => {
    const chance = new Chance(seed);
    const [failures, successes] = [[] as string[], new Set<object>()];
    rig.cluster.log.error = (message) => void failures.push(message);
    for (let round = 0; round < ROUNDS; round++) {
      await furnish(rig);
      const order = TARGETS.map((target) => ({ target, rank: chance.next() })).sort((a, b) => a.rank - b.rank);
      const pending = [];
      for (const { target } of order) {
        // A fence ends most of what the other requests could reach.
        if (target.path.endsWith("/fence") && round < ROUNDS - 1) continue;
        const [request, description] = randomRequest(chance, target);
        const answered = rig.api.fetch(request).then(async (response) => {
          await response.body?.cancel();
          if (response.status === 500) failures.push(description);
          if (response.ok) successes.add(target);
        });
        pending.push(answered);
        await Promise.race([answered, new Promise((resolve) => setTimeout(resolve, 20))]);
      }
      await Promise.all(pending);
    }
    assert.deepEqual(failures, []);
    assert.ok(successes.size > TARGETS.length / 3, `Only ${successes.size} of ${TARGETS.length} routes ever succeeded`);
  }, { volumes: ["vms/on_vda", "vms/off_vda", "vms/spare"], permissions: ISOLATED });
}
