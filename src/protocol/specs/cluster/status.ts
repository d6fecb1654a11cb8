/** The cluster as a whole. */

import { z } from "@hono/zod-openapi";
import { messageSchema } from "../../replies/message.ts";
import { statusSchema } from "../../replies/status.ts";
import { spec } from "../../spec.ts";

export const statusSpecs = [
  spec({
    id: "root.get",
    method: "get",
    path: "/",
    role: "public",
    summary: "Say that this is the API",
    stateless: true,
    reply: messageSchema,
  }),
  spec({
    id: "status.get",
    method: "get",
    path: "/status",
    role: "viewer",
    summary: "Show the cluster's health, counts and resources",
    reply: statusSchema,
  }),
  spec({
    id: "maintenance.set",
    method: "post",
    path: "/status",
    role: "admin",
    summary: "Turn maintenance mode on or off",
    params: { state: z.string().toLowerCase().pipe(z.enum(["true", "false"])).openapi({ enum: ["true", "false"] }) },
    reply: messageSchema,
  }),
  spec({
    id: "primary.get",
    method: "get",
    path: "/status/primary_node",
    role: "public",
    summary: "Name the primary; 204 while there is none",
    reply: z.object({ primary_node: z.string() }).optional(),
  }),
] as const;
