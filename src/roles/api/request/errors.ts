/** The one place where an error becomes a status. */

import { HTTPException } from "hono/http-exception";
import type { Log } from "../../../host/log.ts";
import { messageOf, Refusal } from "../../../model/refusal.ts";
import { BadParams } from "./params.ts";
import type { Route } from "./route.ts";

type Target = Pick<Route, "path" | "missing"> & { method: string };

export function missingStatus({ method, missing }: Target): number {
  return missing ?? (method === "get" ? 404 : 400);
}

export function errorResponse(error: unknown, route: Target, log: Log): Response {
  if (error instanceof BadParams) return Response.json({ message: error.problems }, { status: 400 });
  if (error instanceof HTTPException) return Response.json({ message: error.message }, { status: error.status });
  if (error instanceof Refusal) {
    const status =
      { invalid: 400, forbidden: 403, failed: 400, missing: missingStatus(route), unavailable: 503 }[error.kind];
    return Response.json({ message: error.message }, { status });
  }
  log.error(
    `${route.method.toUpperCase()} ${route.path}: ${error instanceof Error && error.stack || messageOf(error)}`,
  );
  const message = `The API met an error of its own. "journalctl -u pvcapid" on the primary shows it.`;
  return Response.json({ message }, { status: 500 });
}
