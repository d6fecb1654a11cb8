/** Takes one request through its route: who is asking, whether they may, the handler, and the audit entry. */

import type { z } from "@hono/zod-openapi";
import type { Cluster } from "../../../cluster/cluster.ts";
import { requireRole } from "../../../model/values/role.ts";
import { API_PREFIX } from "../../../protocol/request.ts";
import { isUpgrade, refuseCrossSite } from "../access/browser.ts";
import { anonymous, headerTokenOf } from "../access/gate.ts";
import { censoredJson } from "../access/secrecy.ts";
import { type AuditedRequest, RequestAudit } from "../audit/request_audit.ts";
import { errorResponse } from "./errors.ts";
import { jsonResponse } from "./json_response.ts";
import { checkLength, readParams } from "./params.ts";
import { RouteCall } from "./route_call.ts";
import type { Server } from "../server/shared.ts";
import { bodyPairs, hasBody, queryPairs } from "./wire_params.ts";

export interface Asked extends AuditedRequest {
  schema: z.ZodObject;
}

export async function answer(cluster: Cluster, server: Server, asked: Asked): Promise<Response> {
  const { route, schema, request, address } = asked;
  const audit = new RequestAudit(cluster, server.auditWriter, asked);
  let call: RouteCall | undefined;
  try {
    const needed = route.role === "public" || route.isOpen?.(cluster.config) ? undefined : route.role;
    const identity = needed
      ? server.gate.recognise(request, address) ?? await server.gate.identify(request, address)
      : anonymous("viewer");
    const { role } = identity;
    audit.caller = identity.name;
    // Another site's page can neither set a header on a request here, nor read the reply to a plain GET.
    if ((route.method !== "get" || isUpgrade(request)) && !headerTokenOf(request)) refuseCrossSite(request);
    if (needed) requireRole(role, needed, `${route.method.toUpperCase()} ${route.path}`);

    for (const name in asked.path) checkLength(name, asked.path[name] ?? "");
    const inBody = route.upload || !hasBody(request) ? [] : await bodyPairs(request, route.maxBodyBytes);
    const inQuery = queryPairs(request);
    const params = route.params ? readParams(schema, [...inQuery, ...inBody]) : {};
    audit.begin(params);
    if (!route.stateless) cluster.store.requireCurrent();
    const reply = await route.handle(call = new RouteCall(cluster, server, asked, identity, params, audit));
    audit.succeeded(reply);

    if (reply instanceof Response) return reply;
    const location = route.status === 202 ? `${API_PREFIX}/tasks/${Object(reply).task_id}` : undefined;
    return jsonResponse(role === "admin" ? JSON.stringify(reply) : censoredJson(reply), route.status, location);
  } catch (error) {
    const response = errorResponse(error, route, cluster.log);
    audit.failed(error, response.status);
    return response;
  } finally {
    call?.end();
  }
}
