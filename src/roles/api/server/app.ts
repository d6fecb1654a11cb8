/** Answers a Request with a Response. */

import { z } from "@hono/zod-openapi";
import { type Context, Hono } from "hono";
import type { Cluster } from "../../../cluster/cluster.ts";
import { API_PREFIX } from "../../../protocol/request.ts";
import { inPresentForm, mayBeOld } from "../aliases/rewrite.ts";
import { refusalReply } from "../replies/refusal.ts";
import { answer } from "../request/answer.ts";
import { errorResponse } from "../request/errors.ts";
import { openApiDocument } from "../reference/openapi.ts";
import { pageResponse, referencePage } from "../reference/page.ts";
import type { Route } from "../request/route.ts";
import { ROUTES } from "../routes/all.ts";
import { startServer } from "./shared.ts";
import { SubjectRouter } from "./subject_router.ts";
import { webResponse } from "../web/serve.ts";

type Served = { Bindings: { address: string } };

export interface Api {
  fetch(request: Request, info?: { remoteAddr: { hostname: string } }): Promise<Response>;
  /** Ends every wait and stream, so that the server can stop. */
  endWaits(): void;
  /** Stores what is left of the audit trail. */
  close(): Promise<void>;
}

function noRoute(app: Hono<Served>, { req: { method, path } }: Context): Response {
  const allowed = ["GET", "POST", "PUT", "PATCH", "DELETE"].filter((other) => app.router.match(other, path)[0].length);
  const message = allowed.length > 0
    ? `${path} does not take ${method}. Use ${allowed.join(" or ")}.`
    : `There is no route ${path}. ${API_PREFIX}/docs lists them.`;
  // A 404 otherwise means an empty list, so clients are told the difference.
  return Response.json(
    { ...refusalReply({ code: "unknown-route", message }), unknown_route: true },
    allowed.length > 0 ? { status: 405, headers: { Allow: allowed.join(", ") } } : { status: 404 },
  );
}

export function createApi(cluster: Cluster, routes: readonly Route[] = ROUTES): Api {
  const app = new Hono<Served>({ router: new SubjectRouter() });
  const server = startServer(cluster);

  for (const route of routes) {
    const schema = z.object(route.params);
    app.on(
      route.method,
      API_PREFIX + route.path.replaceAll(/\{(\w+)\}/g, ":$1"),
      ({ req, env: { address } }) =>
        answer(cluster, server, { route, schema, request: req.raw, path: req.param(), address }),
    );
  }

  let document: object | undefined;
  app.get(`${API_PREFIX}/openapi.json`, () => Response.json(document ??= openApiDocument(routes)));
  let page: string | undefined;
  app.get(`${API_PREFIX}/docs`, () => pageResponse(page ??= referencePage(routes)));
  app.get(API_PREFIX, (context) => context.redirect(`${API_PREFIX}/`, 308));
  app.notFound(async (context) =>
    webResponse((await import("../web/files.ts")).WEB_FILES, context.req.raw) ?? noRoute(app, context)
  );

  return {
    fetch(request, info) {
      const bindings = { address: info?.remoteAddr.hostname ?? "unknown" };
      if (!mayBeOld(cluster.config, request)) return Promise.resolve(app.fetch(request, bindings));
      return inPresentForm(cluster.config, request).then(
        (asked) => asked instanceof Response ? asked : app.fetch(asked, bindings),
        (error) => errorResponse(error, { method: request.method, path: "(an alias)" }, cluster.log),
      );
    },
    close() {
      server.feed.stop();
      return server.auditWriter.stop();
    },
    endWaits() {
      server.waits.endAll();
      server.streams.endAll();
    },
  };
}
