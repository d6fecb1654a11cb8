/** Tokens and logins. Neither record holds anything that a caller could present. */

import { z } from "zod";
import { ROLES } from "../values/role.ts";

export const tokenSchema = z.looseObject({
  name: z.string(),
  /** The SHA-256 of the token. A token is 256 random bits, so a slow hash would add nothing. */
  digest: z.string(),
  role: z.enum(ROLES),
  description: z.string(),
  createdBy: z.string(),
  createdAtMs: z.number(),
  expiresAtMs: z.number().nullable(),
});

export const sessionSchema = z.looseObject({
  /** The SHA-256 of the cookie. */
  id: z.string(),
  tokenName: z.string(),
  /** The token's digest, signed with the cookie. It ties the login to that very token, and not to its name. */
  proof: z.string(),
  createdAtMs: z.number(),
  expiresAtMs: z.number(),
});

export type StoredToken = z.infer<typeof tokenSchema>;
export type Session = z.infer<typeof sessionSchema>;
