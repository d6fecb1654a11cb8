/** Whole lists in the form that events have, for a client that keeps its own copy current. */

import { z } from "@hono/zod-openapi";
import { vmsInNameOrder } from "../../../cluster/vm/find.ts";
import { TASKS } from "../../../store/collections.ts";
import { taskRow, vmRow } from "../events/rows.ts";
import { sortedBy } from "../request/matching.ts";
import { route } from "../request/route.ts";

const rows = z.array(z.looseObject({ name: z.string(), state: z.string() }));

export const rowRoutes = [
  route({
    method: "get",
    path: "/cluster/vms",
    role: "viewer",
    summary: "List every VM as events show it, without XML or statistics",
    reply: rows,
    handle: ({ cluster: { store } }) => vmsInNameOrder(store).map((vm) => vmRow(vm, store)),
  }),
  route({
    method: "get",
    path: "/cluster/tasks",
    role: "viewer",
    summary: "List every task as events show it, the ended ones too, newest first",
    reply: rows,
    handle: ({ cluster: { store } }) => sortedBy(store.list(TASKS), (task) => -task.createdAtMs).map(taskRow),
  }),
];
