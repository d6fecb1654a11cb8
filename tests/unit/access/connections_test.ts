/** Streams and WebSockets over real connections. */

import assert from "node:assert/strict";
import { once } from "node:events";
import { z } from "@hono/zod-openapi";
import { MAX_STREAMS_OF_CALLER } from "../../../src/roles/api/access/open_streams.ts";
import { createApi } from "../../../src/roles/api/server/app.ts";
import { ROUTES } from "../../../src/roles/api/routes/all.ts";
import { apiTest, TOKEN, until } from "../roles/api/api_rig.ts";
import { ask, newToken, statusOf } from "./access_rig.ts";

const LOOPBACK = { hostname: "127.0.0.1", port: 0, onListen() {} };

const socketRoute = {
  id: "socket.open",
  method: "get",
  path: "/socket",
  role: "operator",
  summary: "Stay open",
  reply: z.null(),
  handle({ request, trackStream }) {
    const { socket, response } = Deno.upgradeWebSocket(request);
    socket.onclose = trackStream(() => socket.close());
    return response;
  },
};

apiTest("a WebSocket needs a role and the API's own origin, is audited, and closes with its token", async (rig) => {
  await using server = Deno.serve(LOOPBACK, createApi(rig.cluster, [...ROUTES, socketRoute]).fetch);
  const host = `127.0.0.1:${server.addr.port}`;
  const open = async (token: string, Origin: string): Promise<WebSocket> => {
    const login = await ask(rig.api, "POST", "/login", { form: { token } });
    const headers = { Cookie: login.headers.get("Set-Cookie")!.split(";")[0]!, Origin };
    const socket = new WebSocket(`ws://${host}/api/v1/socket`, { headers });
    return await new Promise((resolve, reject) => {
      socket.onopen = () => resolve(socket);
      socket.onerror = (event) => reject(new Error(Object(event).message));
    });
  };
  const [viewer, operator] = [await newToken(rig, "viewer"), await newToken(rig, "operator")];
  await assert.rejects(open(viewer, `http://${host}`), /403/);
  await assert.rejects(open(operator, "http://127.0.0.1:1"), /403/);
  const socket = await open(operator, `http://${host}`);
  await Promise.all([once(socket, "close"), rig.ok("DELETE", "/tokens/operator")]);
  const entries = () => rig.ok("GET", "/cluster/audit", { limit: "/socket", result: "done" });
  await until("it is in the trail", async () => (await entries()).length === 1);
});

apiTest("a token has a bounded number of streams, and one whose client hangs up no longer counts", async (rig) => {
  await using server = Deno.serve(LOOPBACK, rig.api.fetch);
  const hangUp = new AbortController();
  await fetch(`http://127.0.0.1:${server.addr.port}/api/v1/events`, {
    headers: { "X-Api-Key": TOKEN },
    signal: hangUp.signal,
  });
  const call = [rig.api, "GET", "/events", { token: TOKEN }] as const;
  for (let count = 1; count < MAX_STREAMS_OF_CALLER; count++) assert.equal((await ask(...call)).status, 200);
  assert.equal(await statusOf(...call), 429);
  hangUp.abort();
  await until("there is room again", async () => await statusOf(...call) === 200);
  rig.api.endWaits();
});
