/** Tokens. */

import { z } from "@hono/zod-openapi";
import { ROLES } from "../../../model/values/role.ts";
import { newTokenSchema, tokenReplySchema } from "../../replies/access.ts";
import { messageSchema } from "../../replies/message.ts";
import { spec } from "../../spec.ts";

export const tokenSpecs = [
  spec({
    id: "token.list",
    method: "get",
    path: "/tokens",
    role: "admin",
    audited: false,
    summary: "List the tokens' names and roles",
    reply: z.array(tokenReplySchema),
  }),
  spec({
    id: "token.create",
    method: "post",
    path: "/tokens",
    role: "admin",
    summary: "Make a token, which only this reply shows",
    params: {
      name: z.string().describe("Who or what will use it. The audit trail shows this"),
      role: z.enum(ROLES).default("viewer").describe("What it may do"),
      expires: z.string().default("never").describe("How long it lasts, such as 12h or 90d, or never"),
      description: z.string().max(500).default("").describe("A note for the list"),
    },
    reply: newTokenSchema,
  }),
  spec({
    id: "token.revoke",
    method: "delete",
    path: "/tokens/{name}",
    role: "admin",
    summary: "Revoke a token, and end its logins and streams",
    missing: 404,
    reply: messageSchema,
  }),
] as const;
