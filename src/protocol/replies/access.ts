/** Tokens, callers and audit entries on the wire. Times are ISO 8601, in UTC. */

import { z } from "@hono/zod-openapi";
import { AUDIT_RESULTS } from "../../model/records/audit.ts";
import { ROLES } from "../../model/values/role.ts";

export const tokenReplySchema = z.object({
  name: z.string(),
  role: z.enum(ROLES),
  source: z.enum(["config", "stored"]).describe("Only a stored one can be revoked"),
  description: z.string(),
  created_by: z.string().nullable(),
  created_at: z.string().nullable(),
  expires_at: z.string().nullable(),
}).openapi("Token");

export const newTokenSchema = tokenReplySchema.extend({
  token: z.string().describe("Shown only this once"),
  message: z.string(),
}).openapi("NewToken");

export const whoamiSchema = z.object({
  name: z.string(),
  role: z.enum(ROLES),
  via: z.enum(["token", "cookie", "none"]).describe("none while authentication is off"),
  expires_at: z.string().nullable(),
  cluster: z.string(),
}).openapi("Whoami");

export const auditReplySchema = z.object({
  id: z.string(),
  time: z.string(),
  caller: z.string().describe(`A token's name, or "cluster"`),
  source: z.string().describe("The caller's address, or the node that acted"),
  action: z.string(),
  target: z.string(),
  params: z.record(z.string(), z.string()),
  result: z.enum(AUDIT_RESULTS),
  message: z.string(),
}).openapi("AuditEntry");

export type TokenReply = z.infer<typeof tokenReplySchema>;
export type NewTokenReply = z.infer<typeof newTokenSchema>;
export type WhoamiReply = z.infer<typeof whoamiSchema>;
export type AuditReply = z.infer<typeof auditReplySchema>;
