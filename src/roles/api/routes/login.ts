/** Logging in and out, and asking who one is. */

import { z } from "@hono/zod-openapi";
import { closeSession, openSession } from "../../../cluster/access/sessions.ts";
import { cookieHeader, cookieOf } from "../access/browser.ts";
import { isoTime, whoamiSchema } from "../replies/access.ts";
import { API_PREFIX, messageSchema, route } from "../request/route.ts";

function toRoot(): Response {
  const headers = { Location: `${API_PREFIX}/` };
  return Response.json({ message: "Authentication is off." }, { status: 302, headers });
}

export const loginRoutes = [
  route({
    method: "post",
    path: "/login",
    role: "public",
    summary: "Exchange a token for a cookie",
    params: { token: z.string().describe("Send it in the body, where no proxy logs it") },
    reply: messageSchema,
    async handle({ cluster, params, request, address, server, audit }) {
      if (!cluster.config.api.authentication.enabled) return toRoot();
      const token = await server.gate.checkToken(params.token, address);
      audit.caller = token.name;
      const { cookie, session } = await openSession(cluster, token);
      const headers = { "Set-Cookie": cookieHeader(request, cookie, session.expiresAtMs - session.createdAtMs) };
      return Response.json({ message: `Logged in as "${token.name}", with the role ${token.role}.` }, { headers });
    },
  }),
  route({
    method: "post",
    path: "/logout",
    role: "public",
    summary: "End the login of the cookie, on every coordinator",
    reply: messageSchema,
    async handle({ cluster, request, address, server, audit }) {
      if (!cluster.config.api.authentication.enabled) return toRoot();
      const cookie = cookieOf(request);
      const identity = await server.gate.identify(request, address).catch(() => undefined);
      if (identity) audit.caller = identity.name;
      if (cookie !== undefined) await closeSession(cluster, cookie);
      return Response.json({ message: "Logged out." }, { headers: { "Set-Cookie": cookieHeader(request, "", 0) } });
    },
  }),
  route({
    method: "get",
    path: "/whoami",
    role: "viewer",
    summary: "Show the caller's name and role",
    stateless: true,
    reply: whoamiSchema,
    handle({ cluster, identity: { name, role, via, expiresAtMs } }) {
      return { name, role, via, expires_at: isoTime(expiresAtMs), cluster: cluster.config.cluster.name };
    },
  }),
];
