/** The OpenAPI document, made from the specs. */

import { OpenAPIHono, type RouteConfig, z } from "@hono/zod-openapi";
import { VERSION } from "../../../model/version.ts";
import { errorSchema } from "../../../protocol/replies/refusal.ts";
import { API_PREFIX } from "../../../protocol/request.ts";
import type { Spec } from "../../../protocol/spec.ts";
import { missingStatus } from "../request/errors.ts";

const DESCRIPTION = "Parameters are listed as in the query. A write takes them from a form or a JSON body too.";

function json(description: string, schema: z.ZodType): RouteConfig["responses"][string] {
  return { description, content: { "application/json": { schema } } };
}

function describe(route: Spec): RouteConfig {
  const { id, method, path, summary, params, reply, status = 200 } = route;
  const pathKeys = Array.from(path.matchAll(/\{(\w+)\}/g), ([, key]) => [key, z.string()]);
  const file = z.object({ file: z.string().openapi({ format: "binary" }) });
  return {
    operationId: id,
    method,
    path,
    summary,
    description: route.role === "public" ? "It needs no token." : `It needs the role ${route.role}.`,
    tags: [path.split("/")[1] || "root"],
    security: route.role === "public" ? [] : [{ apiKey: [] }],
    request: {
      params: z.object(Object.fromEntries(pathKeys)),
      query: z.object(params),
      body: route.upload ? { content: { "multipart/form-data": { schema: file } } } : undefined,
    },
    responses: {
      [status]: json(status === 202 ? "A task was submitted" : "Done", reply),
      400: json("Refused, or failed", errorSchema),
      ...route.role !== "public" && { 401: json("No valid API key", errorSchema) },
      ...["operator", "admin"].includes(route.role) && { 403: json("The role is too low", errorSchema) },
      ...missingStatus(route) === 404 && { 404: json("Not found, or an empty list", errorSchema) },
      ...!route.stateless && { 503: json("A service that it needs is out of reach", errorSchema) },
    },
  };
}

export function openApiDocument(routes: readonly Spec[]): object {
  const app = new OpenAPIHono();
  app.openAPIRegistry.registerComponent("securitySchemes", "apiKey", {
    type: "apiKey",
    in: "header",
    name: "X-Api-Key",
  });
  for (const route of routes) app.openAPIRegistry.registerPath(describe(route));
  return app.getOpenAPI31Document({
    openapi: "3.1.0",
    info: { title: "PVC API", version: VERSION, description: DESCRIPTION },
    servers: [{ url: API_PREFIX }],
  });
}
