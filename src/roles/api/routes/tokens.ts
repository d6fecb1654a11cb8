/** Tokens. */

import { z } from "@hono/zod-openapi";
import { configTokens, createToken, revokeToken } from "../../../cluster/access/tokens.ts";
import { parseDurationMs } from "../../../model/values/duration.ts";
import { ROLES } from "../../../model/values/role.ts";
import { TOKENS } from "../../../store/collections.ts";
import { newTokenSchema, tokenReply, tokenReplySchema } from "../replies/access.ts";
import { messageSchema, route } from "../request/route.ts";

export const tokenRoutes = [
  route({
    method: "get",
    path: "/tokens",
    role: "admin",
    audited: false,
    summary: "List the tokens' names and roles",
    reply: z.array(tokenReplySchema),
    handle: ({ cluster: { config, store } }) => [...configTokens(config), ...store.list(TOKENS)].map(tokenReply),
  }),
  route({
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
    async handle({ cluster, params: { expires, ...wanted }, caller }) {
      const lifetimeMs = ["never", ""].includes(expires) ? undefined : parseDurationMs(expires);
      const { token, record } = await createToken(cluster, { ...wanted, lifetimeMs, createdBy: caller });
      return {
        ...tokenReply(record),
        token,
        message: `Made the token "${record.name}", with the role ${record.role}.`,
      };
    },
  }),
  route({
    method: "delete",
    path: "/tokens/{name}",
    role: "admin",
    summary: "Revoke a token, and end its logins and streams",
    missing: 404,
    reply: messageSchema,
    async handle({ cluster, path }) {
      await revokeToken(cluster, path.name);
      return { message: `Revoked the token "${path.name}".` };
    },
  }),
];
