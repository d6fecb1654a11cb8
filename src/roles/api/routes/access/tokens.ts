/** Tokens. */

import { configTokens, createToken, revokeToken } from "../../../../cluster/access/tokens.ts";
import { parseDurationMs } from "../../../../model/values/duration.ts";
import { TOKENS } from "../../../../store/collections.ts";
import { tokenReply } from "../../replies/access.ts";
import { implement } from "../../request/route.ts";

export const tokenRoutes = [
  implement(
    "token.list",
    ({ cluster: { config, store } }) => [...configTokens(config), ...store.list(TOKENS)].map(tokenReply),
  ),
  implement("token.create", async ({ cluster, params: { expires, ...wanted }, caller }) => {
    const lifetimeMs = ["never", ""].includes(expires) ? undefined : parseDurationMs(expires);
    const { token, record } = await createToken(cluster, { ...wanted, lifetimeMs, createdBy: caller });
    return {
      ...tokenReply(record),
      token,
      message: `Made the token "${record.name}", with the role ${record.role}.`,
    };
  }),
  implement("token.revoke", async ({ cluster, path }) => {
    await revokeToken(cluster, path.name);
    return { message: `Revoked the token "${path.name}".` };
  }),
];
