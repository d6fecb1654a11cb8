import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { tryProgram } from "../../../src/host/program.ts";
import { remoteClient } from "../../../src/host/remote_api.ts";
import { withForce } from "../../../src/model/refusal.ts";
import { Client } from "../../../src/protocol/client.ts";
import { requestFor } from "../../../src/protocol/request.ts";

const SOURCE = new URL("../../../src/", import.meta.url);

function answering(status: number, body: unknown): Client {
  const text = typeof body === "string" ? body : JSON.stringify(body);
  return new Client({ send: () => Promise.resolve({ status, text, server: "there" }) });
}

Deno.test("a wrong operation, path value, parameter or reply key does not compile", async () => {
  const path = fileURLToPath(new URL("wrong_calls.ts", import.meta.url));
  const { code, stderr } = await tryProgram(Deno.execPath(), ["check", "--quiet", path], { timeoutMs: 600_000 });
  assert.equal(code, 0, stderr);
});

Deno.test("a request escapes its path, and has a write's parameters in its body unless that is an upload", () => {
  const line = (...args: Parameters<typeof requestFor>): string => Object.values(requestFor(...args)).join(" ");
  assert.equal(line("vm.list", { limit: "a&b", tag: undefined }), "GET /vm?limit=a%26b");
  assert.equal(line("vm.meta.set", { vm: "a/b?", limit: ["x", "y"] }), "POST /vm/a%2Fb%3F/meta limit=x&limit=y");
  assert.equal(line("image.import", { image: "a", force: true }), "POST /image/a?force=true");
  assert.equal(line("node.fence", { node: "a", wait: true }, { inQuery: true }), "POST /node/a/fence?wait=true");
  for (const vm of ["", ".", "..", undefined]) assert.throws(() => requestFor("vm.remove", { vm }), /not a name/);
});

Deno.test("a refusal is read from its data, or from the status where the server sends only a message", async () => {
  const remedy = withForce("go on");
  const later = { type: "operation", id: "from.later", path: {}, effect: "go on" };
  const cases: [number, unknown, object][] = [
    [400, { message: "No. More.", code: "no-room", reason: "No.", remedy }, {
      code: "no-room",
      message: "No.",
      remedy,
    }],
    [400, { message: "No. More.", code: "busy", reason: "No.", remedy: later }, {
      message: "No. More.",
      remedy: undefined,
    }],
    [400, { message: { a: "Bad." } }, { code: "bad-parameters", message: "a: Bad.", problems: { a: "Bad." } }],
    [400, { message: "No." }, { kind: "failed", code: "failed", message: "No." }],
    [401, { message: "No." }, { code: "unauthenticated" }],
    [404, { message: "No." }, { kind: "missing", code: "missing" }],
    [404, { message: "No.", unknown_route: true }, { kind: "failed", code: "unknown-route" }],
    [502, "<html>", { kind: "unavailable", message: /^there answered with status 502/ }],
    [200, "<html>", { kind: "failed", message: /not as a PVC API/ }],
  ];
  for (const [status, body, expected] of cases) await assert.rejects(answering(status, body).call("vm.list"), expected);
});

Deno.test("only the API's own 404 is an empty list", async () => {
  assert.deepEqual(await answering(404, { message: "None." }).list("vm.list"), []);
  await assert.rejects(answering(404, "<html>").list("vm.list"));
  await assert.rejects(answering(404, { message: "No.", code: "unknown-route" }).list("vm.list"));
  assert.equal(await answering(404, "<html>").find("vm.get", { vm: "a" }), undefined);
});

Deno.test("another cluster gets its parameters in the query, and its remedy is not taken for one of ours", async () => {
  const seen: string[] = [];
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    seen.push(`${request.method} ${request.url.split("/v1")[1]} ${await request.text()}`);
    if (request.method === "POST") return Response.json({ message: "Received." });
    return Response.json({ message: "No.", code: "no-room", reason: "No.", remedy: withForce("go on") }, {
      status: 400,
    });
  });
  const url = `http://127.0.0.1:${server.addr.port}/api/v1`;
  const api = remoteClient({ url, apiKey: "key", verifiesTls: true }, new AbortController().signal);
  const body = { type: "application/json", chunks: ["{", "}"].map((text) => new TextEncoder().encode(text)) };
  await api.call("vm.receive.config", { vm: "a", snapshot: "s" }, { body });
  await assert.rejects(api.call("storage.volume.modify", { pool: "p", volume: "v", new_size: "1" }), {
    code: "failed",
    remedy: undefined,
    message: `${url} answered: No. Use --force to go on.`,
  });
  assert.deepEqual(seen, [
    "POST /vm/a/snapshot/receive/config?snapshot=s {}",
    "PUT /storage/ceph/volume/p/v?new_size=1 ",
  ]);
});

function filesIn(folder: string): string[] {
  return readdirSync(new URL(folder, SOURCE), { recursive: true, encoding: "utf8" })
    .filter((file) => /\.tsx?$/.test(file)).map((file) => new URL(folder + file, SOURCE).href);
}

/** The packages that these files load as soon as they are loaded themselves. */
function packagesBehind(entries: string[]): string[] {
  const [files, packages] = [new Set(entries), new Set<string>()];
  for (const file of files) {
    const text = readFileSync(new URL(file), "utf8");
    for (const [, specifier] of text.matchAll(/^(?:import|export) (?!type )(?:[^;"]*from )?"([^"]+)"/gm)) {
      if (specifier.startsWith(".")) files.add(new URL(specifier, file).href);
      else packages.add(specifier);
    }
  }
  return [...packages];
}

Deno.test("neither the CLI nor the web UI loads zod", () => {
  const zodBehind = (folder: string) => packagesBehind(filesIn(folder)).filter((name) => name.includes("zod"));
  assert.deepEqual([zodBehind("cli/"), zodBehind("web/")], [[], []]);
  assert.notDeepEqual(zodBehind("protocol/specs/"), []);
});

Deno.test("the web UI names no role, and takes each from the specs", () => {
  const namesRole = (file: string) => /["'`](viewer|operator|admin)["'`]/.test(readFileSync(new URL(file), "utf8"));
  assert.deepEqual(filesIn("web/").filter(namesRole), []);
  assert.ok(filesIn("protocol/specs/").some(namesRole));
});
