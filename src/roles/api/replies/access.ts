/** Tokens, callers and audit entries on the wire. Times are ISO 8601, in UTC. */

import type { KnownToken } from "../../../cluster/access/tokens.ts";
import type { StoredToken } from "../../../model/records/access.ts";
import type { AuditEntry } from "../../../model/records/audit.ts";
import type { AuditReply, TokenReply } from "../../../protocol/replies/access.ts";

export function isoTime(unixMs: number | null | undefined): string | null {
  return typeof unixMs === "number" ? new Date(unixMs).toISOString() : null;
}

export function tokenReply(token: KnownToken & Partial<StoredToken>): TokenReply {
  return {
    name: token.name,
    role: token.role,
    source: token.createdAtMs === undefined ? "config" : "stored",
    description: token.description ?? "",
    created_by: token.createdBy ?? null,
    created_at: isoTime(token.createdAtMs),
    expires_at: isoTime(token.expiresAtMs),
  };
}

export function auditReply(entry: AuditEntry): AuditReply {
  const { id, atMs, caller, source, action, target, params, result, message } = entry;
  return { id, time: new Date(atMs).toISOString(), caller, source, action, target, params, result, message };
}
