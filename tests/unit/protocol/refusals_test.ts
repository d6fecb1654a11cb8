import assert from "node:assert/strict";
import { Cli } from "../../../src/cli/cli.ts";
import { GROUPS } from "../../../src/cli/groups.ts";
import { buildProgram } from "../../../src/cli/main.ts";
import { Refusal, withForce } from "../../../src/model/refusal.ts";
import { OPERATIONS } from "../../../src/protocol/operations.ts";
import { operationRemedy, REMEDY_COMMANDS, wordRefusal } from "../../../src/protocol/remedies.ts";
import { errorSchema } from "../../../src/protocol/replies/refusal.ts";
import { ROUTES } from "../../../src/roles/api/routes/all.ts";
import { createApi } from "../../../src/roles/api/server/app.ts";
import { TASKS, TOKENS } from "../../../src/store/collections.ts";
import { cliTest, run, testTerminal } from "../cli/cli_rig.ts";
import { apiTest, domainXml, TOKEN } from "../roles/api/api_rig.ts";

const FORCE = withForce("go ahead anyway");
const CANCEL = operationRemedy("task.cancel", { task_id: "ab12" }, "cancel that task");

Deno.test("a remedy is worded as a flag, a command or a request", () => {
  assert.equal(wordRefusal("No.", undefined), "No.");
  assert.equal(wordRefusal("No", FORCE), "No. Use --force to go ahead anyway.");
  assert.equal(wordRefusal("No.", CANCEL), `No. Run "pvc cluster task cancel ab12" to cancel that task.`);
  const flush = operationRemedy("vm.locks.flush", { vm: "a'; $(b)" }, "free it");
  assert.equal(wordRefusal("No.", flush), `No. Run "pvc vm flush-locks 'a'\\''; $(b)'" to free it.`);
  assert.equal(
    wordRefusal("No.", operationRemedy("node.forget", { node: "a" }, "go")),
    "No. Call DELETE /node/a to go.",
  );
});

Deno.test("each command that a remedy names exists, and takes the values of its path", async () => {
  const program = await buildProgram(new Cli(testTerminal().terminal), Object.keys(GROUPS));
  for (const [id, line] of Object.entries(REMEDY_COMMANDS)) {
    const command = line.split(" ").slice(1).reduce(
      (parent, word) => parent.commands.find((one) => one.name() === word),
      program,
    );
    assert.equal(command.registeredArguments.length, OPERATIONS[id][1].split("{").length - 1, line);
  }
});

apiTest("every kind of error reply has a message, a code and a reason", async (rig) => {
  const { token } = await rig.ok("POST", "/tokens", { name: "old", expires: "1h" });
  const { token: viewer } = await rig.ok("POST", "/tokens", { name: "viewer" });
  await rig.cluster.store.transact((tx) => tx.put(TOKENS, "old", { ...tx.get(TOKENS, "old")!, expiresAtMs: 1 }));
  const withKey = (key: string) => rig.send("GET", "/tokens", { headers: { "X-Api-Key": key } });
  const replies = [
    await rig.call("GET", "/vm", { limit: "(" }),
    await rig.call("POST", "/vm"),
    await rig.call("DELETE", "/vm/nil"),
    await withKey(""),
    await withKey(token),
    await withKey(viewer),
    await rig.call("GET", "/nil"),
    await rig.call("DELETE", "/node"),
    await rig.send("POST", "/vm", { headers: { "Content-Length": "9999999" }, body: "a" }),
  ];
  assert.deepEqual(replies.map(({ status, body }) => `${status} ${errorSchema.parse(body).code}`), [
    "400 invalid",
    "400 bad-parameters",
    "400 missing",
    "401 unauthenticated",
    "401 token-expired",
    "403 forbidden",
    "404 unknown-route",
    "405 unknown-route",
    "413 too-large",
  ]);
});

apiTest("a remedy reaches the reply and the CLI, unless the route or the command cannot take it", async (rig) => {
  let remedy = FORCE;
  const handle = () => Promise.reject(new Refusal("invalid", "No.", { code: "busy", remedy }));
  const api = createApi(rig.cluster, ROUTES.map((route) => ({ ...route, handle })));
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, api.fetch);
  const env = { PVC_URL: `http://127.0.0.1:${server.addr.port}/api/v1`, PVC_API_KEY: TOKEN };
  const post = async (path: string) =>
    (await fetch(env.PVC_URL + path, { method: "POST", headers: { "X-Api-Key": TOKEN } })).json();
  const message = "No. Use --force to go ahead anyway.";
  assert.deepEqual(await post("/vm/a/state?state=start"), { message, code: "busy", reason: "No.", remedy });
  assert.deepEqual(await post("/vm/a/locks"), { message: "No.", code: "busy", reason: "No." });
  assert.equal((await run("vm start a", { env })).error, `${message}\n`);
  assert.equal((await run("vm restart a -y", { env })).error, "No.\n");
  remedy = CANCEL;
  assert.deepEqual((await post("/vm/a/locks")).remedy, CANCEL);
  assert.match((await run("vm restart a -y", { env })).error, /^No\. Run "pvc cluster task cancel ab12"/);
});

cliTest("a failed task gives its refusal as a reply does, and a cancelled one is known by its code", async (cli) => {
  const { rig, run, pvc } = cli;
  await Promise.all(rig.twins.names.map((name) => rig.twins.start(name, "worker").stop()));
  await rig.ok("POST", "/vm", { xml: domainXml("a") });
  const { task_id } = await rig.ok("POST", "/vm/a/snapshot");
  assert.equal(await pvc(`cluster task cancel ${task_id}`), `Cancelled task ${task_id}.\n`);

  const failWith = async (params: object) => {
    const failure = { status: "No.", refusal: { code: "no-room", remedy: FORCE }, params };
    await rig.cluster.store.transact((tx) => tx.put(TASKS, task_id, { ...tx.get(TASKS, task_id)!, ...failure }));
    return await rig.ok("GET", `/tasks/${task_id}`);
  };
  const failure = { state: "FAILURE", current: 1, total: 1, code: "no-room", reason: "No." };
  assert.deepEqual(await failWith({}), { ...failure, status: "No." });
  const status = "No. Use --force to go ahead anyway.";
  assert.deepEqual(await failWith({ force: false }), { ...failure, status, remedy: FORCE });
  assert.partialDeepStrictEqual(await run(`cluster task ${task_id}`), { code: 1, error: `${status}\n` });
  assert.deepEqual((await rig.ok("GET", "/cluster/tasks"))[0].remedy, FORCE);
});
