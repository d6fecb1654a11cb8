/** Faults. Unlike other lists, an empty one is a success. */

import { z } from "@hono/zod-openapi";
import { acknowledgeFaults, deleteFaults } from "../../../cluster/faults.ts";
import { FAULTS } from "../../../store/collections.ts";
import { named, sortedBy } from "../request/matching.ts";
import { faultReply, faultReplySchema } from "../replies/fault.ts";
import { messageSchema, route } from "../request/route.ts";

const SORT_KEYS = ["first_reported", "last_reported", "acknowledged_at", "status", "health_delta", "message"] as const;

const CHANGES = [
  { method: "put", verb: "Acknowledge", done: "Acknowledged", change: acknowledgeFaults },
  { method: "delete", verb: "Delete", done: "Deleted", change: deleteFaults },
] as const;

export const faultRoutes = [
  route({
    method: "get",
    path: "/faults",
    role: "viewer",
    summary: "List the faults",
    params: { sort_key: z.enum(SORT_KEYS).default("last_reported") },
    reply: z.array(faultReplySchema),
    handle({ cluster, params: { sort_key } }) {
      const faults = sortedBy(cluster.store.list(FAULTS).map(faultReply), (fault) => fault[sort_key]);
      return sort_key.endsWith("_reported") ? faults.reverse() : faults;
    },
  }),
  route({
    method: "get",
    path: "/faults/{fault_id}",
    role: "viewer",
    summary: "Show a fault, as a list",
    reply: z.array(faultReplySchema),
    handle: ({ cluster, path }) => named(cluster.store.list(FAULTS), path.fault_id, ({ id }) => id).map(faultReply),
  }),
  ...CHANGES.flatMap(({ method, verb, done, change }) => [
    route({
      method,
      path: "/faults",
      role: "operator",
      summary: `${verb} every fault`,
      reply: messageSchema,
      async handle({ cluster }) {
        const count = await change(cluster);
        return { message: `${done} ${count} ${count === 1 ? "fault" : "faults"}.` };
      },
    }),
    route({
      method,
      path: "/faults/{fault_id}",
      role: "operator",
      summary: `${verb} a fault`,
      missing: 404,
      reply: messageSchema,
      async handle({ cluster, path }) {
        await change(cluster, path.fault_id);
        return { message: `${done} the fault ${path.fault_id}.` };
      },
    }),
  ]),
];
