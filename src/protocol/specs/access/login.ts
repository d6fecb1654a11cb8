/** Logging in and out, and asking who one is. */

import { z } from "@hono/zod-openapi";
import { whoamiSchema } from "../../replies/access.ts";
import { messageSchema } from "../../replies/message.ts";
import { spec } from "../../spec.ts";

export const loginSpecs = [
  spec({
    id: "login.open",
    method: "post",
    path: "/login",
    role: "public",
    summary: "Exchange a token for a cookie",
    params: { token: z.string().describe("Send it in the body, where no proxy logs it") },
    reply: messageSchema,
  }),
  spec({
    id: "login.close",
    method: "post",
    path: "/logout",
    role: "public",
    summary: "End the login of the cookie, on every coordinator",
    reply: messageSchema,
  }),
  spec({
    id: "login.whoami",
    method: "get",
    path: "/whoami",
    role: "viewer",
    summary: "Show the caller's name and role",
    stateless: true,
    reply: whoamiSchema,
  }),
] as const;
