/** The one place where an error becomes a status. */

import type { Log } from "../../../host/log.ts";
import { messageOf, Refusal, type RefusalCode } from "../../../model/refusal.ts";
import { wordProblems } from "../../../protocol/refusals.ts";
import type { ErrorReply } from "../../../protocol/replies/refusal.ts";
import type { Spec } from "../../../protocol/spec.ts";
import { refusalReply } from "../replies/refusal.ts";
import { BadParams } from "./params.ts";

type Target = Pick<Spec, "path" | "missing" | "params"> & { method: string };

/** For any other code, the refusal's kind decides. */
const STATUSES_BY_CODE: Partial<Record<RefusalCode, number>> = {
  "unauthenticated": 401,
  "token-expired": 401,
  "too-large": 413,
  "too-many-requests": 429,
  "internal": 500,
};

export function missingStatus({ method, missing }: Target): number {
  return missing ?? (method === "get" ? 404 : 400);
}

function refusalResponse(refusal: Refusal, route: Target): Response {
  const status = STATUSES_BY_CODE[refusal.code] ??
    { invalid: 400, forbidden: 403, failed: 400, missing: missingStatus(route), unavailable: 503 }[refusal.kind];
  const reply: ErrorReply = refusal instanceof BadParams
    ? { message: refusal.problems, code: refusal.code, reason: wordProblems(refusal.problems) }
    : refusalReply(refusal, (parameter) => Object.hasOwn(route.params ?? {}, parameter));
  return Response.json(reply, { status });
}

export function errorResponse(error: unknown, route: Target, log: Log): Response {
  if (error instanceof Refusal) return refusalResponse(error, route);
  log.error(
    `${route.method.toUpperCase()} ${route.path}: ${error instanceof Error && error.stack || messageOf(error)}`,
  );
  const reason = `The API met an error of its own. "journalctl -u pvcapid" on the primary shows it.`;
  return refusalResponse(new Refusal("failed", reason, { code: "internal" }), route);
}
