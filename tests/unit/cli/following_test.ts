/** The CLI follows a task while its server goes silent, as one does that has lost its power. */

import assert from "node:assert/strict";
import { OUTAGE_MS } from "../../../src/cli/client/api_client.ts";
import { run } from "./cli_rig.ts";

const BACKUP = "vm backup create web /srv";

/** `answerPoll` gives the reply to each look at the task in turn. A request that gets none is left open. */
function server(answerPoll: (count: number) => Response | undefined) {
  const ended = Promise.withResolvers<void>();
  const silence = () => ended.promise.then(() => new Response(null, { status: 503 }));
  let pollCount = 0;
  const http = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    if (request.url.includes("/tasks/ab12")) return answerPoll(++pollCount) ?? silence();
    const isSubmission = new URLSearchParams(await request.text()).get("wait") === "false";
    return isSubmission ? Response.json({ message: "Submitted.", task_id: "ab12" }) : silence();
  });
  return {
    env: { PVC_URL: `http://127.0.0.1:${http.addr.port}` },
    [Symbol.asyncDispose]() {
      ended.resolve();
      return http.shutdown();
    },
  };
}

const task = (state: string, status: string) => Response.json({ state, current: 0, total: 1, status, log: ["Note."] });

Deno.test("when the API goes silent, the CLI names the task, reconnects and follows on", async () => {
  const replies = [task("RUNNING", "Writing"), undefined, new Response("", { status: 503 }), task("SUCCESS", "Done.")];
  await using api = server((count) => replies[count - 1]);
  assert.deepEqual(await run(BACKUP, api), {
    code: 0,
    out: "Note.\nDone.\n",
    error: "Writing\nThe API does not answer. Reconnecting, to go on following task ab12.\nConnected again.\n",
  });
});

Deno.test("when the API stays away, the CLI says how to take the task up again", async () => {
  const now = performance.now.bind(performance);
  await using api = server((count) => {
    performance.now = () => now() + count * OUTAGE_MS;
    return Response.json({ message: "Cut off." }, { status: 503 });
  });
  const { code, error } = await run(`-q ${BACKUP}`, api).finally(() => Reflect.deleteProperty(performance, "now"));
  assert.equal(error, `Cut off.\nTask ab12 may still be running. "pvc cluster task ab12" follows it.\n`);
  assert.equal(code, 1);
});

Deno.test("a server that makes the backup before it answers, as PVC does, has its answer printed", async () => {
  await using api = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () => Response.json({ message: "Done." }),
  );
  const env = { PVC_URL: `http://127.0.0.1:${api.addr.port}` };
  assert.deepEqual(await run(BACKUP, { env }), { code: 0, out: "Done.\n", error: "" });
});
