/** Reading nodes. */

import { z } from "@hono/zod-openapi";
import { nodeReplySchema } from "../../replies/node.ts";
import { spec } from "../../spec.ts";
import { flag } from "../parts.ts";

export const nodeSpecs = [
  spec({
    id: "node.list",
    method: "get",
    path: "/node",
    role: "viewer",
    summary: "List the nodes that match the limit and any of the states",
    params: {
      limit: z.string().optional().describe("A regular expression for the name"),
      daemon_state: z.enum(["init", "run", "shutdown", "stop", "dead", "fenced"]).optional(),
      coordinator_state: z.enum(["primary", "secondary", "takeover", "relinquish", "client"]).optional(),
      domain_state: z.enum(["ready", "flush", "flushed", "unflush", "fence-flush"]).optional(),
    },
    reply: z.array(nodeReplySchema),
  }),
  spec({
    id: "node.get",
    method: "get",
    path: "/node/{node}",
    role: "viewer",
    summary: "Show a node, as a list",
    reply: z.array(nodeReplySchema),
  }),
  spec({
    id: "node.log.get",
    method: "get",
    path: "/node/{node}/log",
    role: "viewer",
    summary: "Show the end of what a node's daemons have logged",
    params: {
      lines: z.int().min(0).default(10).describe("How many of the last lines"),
      exact: flag("Keep the line feed of the last line"),
    },
    missing: 400,
    reply: z.object({ name: z.string(), data: z.string() }),
  }),
  spec({
    id: "node.daemon-state.get",
    method: "get",
    path: "/node/{node}/daemon-state",
    role: "viewer",
    summary: "Show a node's daemon state",
    reply: z.object({ name: z.string(), daemon_state: z.string() }),
  }),
  spec({
    id: "node.coordinator-state.get",
    method: "get",
    path: "/node/{node}/coordinator-state",
    role: "viewer",
    summary: "Show a node's coordinator state",
    reply: z.object({ name: z.string(), coordinator_state: z.string() }),
  }),
  spec({
    id: "node.domain-state.get",
    method: "get",
    path: "/node/{node}/domain-state",
    role: "viewer",
    summary: "Show a node's domain state",
    reply: z.object({ name: z.string(), domain_state: z.string() }),
  }),
] as const;
