/** Faults. Unlike other lists, an empty one is a success. */

import { z } from "@hono/zod-openapi";
import { faultReplySchema } from "../replies/fault.ts";
import { messageSchema } from "../replies/message.ts";
import { spec } from "../spec.ts";

const SORT_KEYS = ["first_reported", "last_reported", "acknowledged_at", "status", "health_delta", "message"] as const;

export const faultSpecs = [
  spec({
    id: "fault.list",
    method: "get",
    path: "/faults",
    role: "viewer",
    summary: "List the faults",
    params: { sort_key: z.enum(SORT_KEYS).default("last_reported") },
    reply: z.array(faultReplySchema),
  }),
  spec({
    id: "fault.get",
    method: "get",
    path: "/faults/{fault_id}",
    role: "viewer",
    summary: "Show a fault, as a list",
    reply: z.array(faultReplySchema),
  }),
  spec({
    id: "fault.ack-all",
    method: "put",
    path: "/faults",
    role: "operator",
    summary: "Acknowledge every fault",
    reply: messageSchema,
  }),
  spec({
    id: "fault.ack",
    method: "put",
    path: "/faults/{fault_id}",
    role: "operator",
    summary: "Acknowledge a fault",
    missing: 404,
    reply: messageSchema,
  }),
  spec({
    id: "fault.delete-all",
    method: "delete",
    path: "/faults",
    role: "operator",
    summary: "Delete every fault",
    reply: messageSchema,
  }),
  spec({
    id: "fault.delete",
    method: "delete",
    path: "/faults/{fault_id}",
    role: "operator",
    summary: "Delete a fault",
    missing: 404,
    reply: messageSchema,
  }),
] as const;
