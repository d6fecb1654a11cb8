/** The section `api` of `pvc.conf`. */

import { z } from "zod";
import { ROLES } from "../../values/role.ts";
import { port, text, unused } from "./values.ts";

export const api = z.object({
  listen: z.object({
    address: text.default("0.0.0.0").describe("It may be a floating address"),
    port: port.default(7370).describe("The API's port"),
  }).prefault({}),
  authentication: z.object({
    enabled: z.boolean().default(false).describe("Without it, whoever reaches the API is an admin"),
    secret_key: unused,
    source: unused,
    session_hours: z.number().positive().max(8760).default(12).describe("How long a login lasts"),
  }).prefault({}),
  token: z.array(
    z.object({
      description: z.string().default("").describe("The caller's name in the audit trail"),
      token: text.describe("What a client sends in `X-Api-Key`"),
      role: z.enum(ROLES).optional().describe("What the token may do. Left out, it is an admin's"),
    }),
  ).default([]),
  ssl: z.object({
    enabled: z.boolean().default(false).describe("Serve HTTPS"),
    certificate: z.string().optional().describe("The path of the certificate, in PEM form"),
    private_key: z.string().optional().describe("The path of its key"),
  }).prefault({}),
}).superRefine(({ ssl }, context) => {
  if (!ssl.enabled || (ssl.certificate && ssl.private_key)) return;
  context.addIssue({ code: "custom", path: ["ssl"], message: "with TLS enabled, give certificate and private_key" });
});
