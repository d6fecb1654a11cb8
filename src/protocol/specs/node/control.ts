/** Changing what a node does. */

import { z } from "@hono/zod-openapi";
import { doneOrSubmittedSchema, messageSchema } from "../../replies/message.ts";
import { planSchema } from "../../replies/plan.ts";
import { spec } from "../../spec.ts";
import { flag } from "../parts.ts";

export const nodeControlSpecs = [
  spec({
    id: "node.coordinator-state.set",
    method: "post",
    path: "/node/{node}/coordinator-state",
    role: "admin",
    summary: "Make a coordinator the primary, or have it hand over",
    params: { state: z.enum(["primary", "secondary"]) },
    reply: messageSchema,
  }),
  spec({
    id: "node.domain-state.set",
    method: "post",
    path: "/node/{node}/domain-state",
    role: "operator",
    summary: "Move every VM off a node, or bring them back",
    params: { state: z.enum(["ready", "flush", "unflush"]), wait: flag("Answer when the task has ended") },
    reply: doneOrSubmittedSchema,
  }),
  spec({
    id: "node.domain-state.plan",
    method: "get",
    path: "/node/{node}/plan",
    role: "viewer",
    summary: "Show the moves that flushing a node, or making it ready, would make",
    params: { state: z.enum(["ready", "flush"]) },
    reply: planSchema,
  }),
  spec({
    id: "node.fence",
    method: "post",
    path: "/node/{node}/fence",
    role: "admin",
    summary: "Cut a node's power, shut it out of Ceph, and recover its VMs",
    params: { wait: flag("Answer when the node is fenced") },
    reply: messageSchema,
  }),
  spec({
    id: "node.forget",
    method: "delete",
    path: "/node/{node}",
    role: "admin",
    summary: "Forget a node whose daemon has stopped and which runs no VM",
    missing: 404,
    reply: messageSchema,
  }),
] as const;
