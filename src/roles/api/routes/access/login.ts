/** Logging in and out, and asking who one is. */

import { closeSession, openSession } from "../../../../cluster/access/sessions.ts";
import { API_PREFIX } from "../../../../protocol/request.ts";
import { cookieHeader, cookieOf } from "../../access/browser.ts";
import { isoTime } from "../../replies/access.ts";
import { implement } from "../../request/route.ts";

function toRoot(): Response {
  const headers = { Location: `${API_PREFIX}/` };
  return Response.json({ message: "Authentication is off." }, { status: 302, headers });
}

export const loginRoutes = [
  implement("login.open", async ({ cluster, params, request, address, server, audit }) => {
    if (!cluster.config.api.authentication.enabled) return toRoot();
    const token = await server.gate.checkToken(params.token, address);
    audit.caller = token.name;
    const { cookie, session } = await openSession(cluster, token);
    const headers = { "Set-Cookie": cookieHeader(request, cookie, session.expiresAtMs - session.createdAtMs) };
    return Response.json({ message: `Logged in as "${token.name}", with the role ${token.role}.` }, { headers });
  }),
  implement("login.close", async ({ cluster, request, address, server, audit }) => {
    if (!cluster.config.api.authentication.enabled) return toRoot();
    const cookie = cookieOf(request);
    const identity = await server.gate.identify(request, address).catch(() => undefined);
    if (identity) audit.caller = identity.name;
    if (cookie !== undefined) await closeSession(cluster, cookie);
    return Response.json({ message: "Logged out." }, { headers: { "Set-Cookie": cookieHeader(request, "", 0) } });
  }),
  implement("login.whoami", ({ cluster, identity: { name, role, via, expiresAtMs } }) => {
    return { name, role, via, expires_at: isoTime(expiresAtMs), cluster: cluster.config.cluster.name };
  }),
];
