/** Whole lists in the form that events have, for a client that keeps its own copy current. */

import { z } from "@hono/zod-openapi";
import { taskRowSchema, vmRowSchema } from "../../replies/rows.ts";
import { spec } from "../../spec.ts";

export const rowSpecs = [
  spec({
    id: "vm.list-rows",
    method: "get",
    path: "/cluster/vms",
    role: "viewer",
    summary: "List every VM as events show it, without XML or statistics",
    reply: z.array(vmRowSchema),
  }),
  spec({
    id: "task.list-rows",
    method: "get",
    path: "/cluster/tasks",
    role: "viewer",
    summary: "List every task as events show it, the ended ones too, newest first",
    reply: z.array(taskRowSchema),
  }),
] as const;
