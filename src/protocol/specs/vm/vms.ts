/** Reading VMs. */

import { z } from "@hono/zod-openapi";
import { vmReplySchema } from "../../replies/vm.ts";
import { spec } from "../../spec.ts";
import { flag } from "../parts.ts";

const STATES = "start restart shutdown stop disable fail migrate unmigrate provision import restore mirror delete";

export const vmSpecs = [
  spec({
    id: "vm.list",
    method: "get",
    path: "/vm",
    role: "viewer",
    summary: "List the VMs that pass every filter",
    params: {
      limit: z.string().optional().describe("A regular expression for the name, or a UUID"),
      node: z.string().optional(),
      state: z.enum(STATES.split(" ")).optional(),
      tag: z.string().optional(),
      negate: flag("Invert the filters node, state and tag"),
    },
    reply: z.array(vmReplySchema),
  }),
  spec({
    id: "vm.get",
    method: "get",
    path: "/vm/{vm}",
    role: "viewer",
    summary: "Show a VM, as a list",
    reply: z.array(vmReplySchema),
  }),
  spec({
    id: "vm.state.get",
    method: "get",
    path: "/vm/{vm}/state",
    role: "viewer",
    summary: "Show a VM's state",
    reply: z.object({ name: z.string(), state: z.string() }),
  }),
  spec({
    id: "vm.node.get",
    method: "get",
    path: "/vm/{vm}/node",
    role: "viewer",
    summary: "Show a VM's node, and the one that it was migrated from",
    reply: z.object({ name: z.string(), node: z.string(), last_node: z.string() }),
  }),
  spec({
    id: "vm.log.get",
    method: "get",
    path: "/vm/{vm}/console",
    role: "viewer",
    summary: "Show the end of a VM's serial log",
    params: { lines: z.int().min(0).default(10), exact: flag("Keep the line feed of a last line that is complete") },
    missing: 400,
    reply: z.object({ name: z.string(), data: z.string() }),
  }),
] as const;
