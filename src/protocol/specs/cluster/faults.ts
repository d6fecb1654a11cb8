/** Faults. Unlike other lists, an empty one is a success. */

import { z } from "@hono/zod-openapi";
import { faultReplySchema } from "../../replies/fault.ts";
import { messageSchema } from "../../replies/message.ts";
import { spec } from "../../spec.ts";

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
  spec({
    id: "record.repair",
    method: "post",
    path: "/records/repair",
    role: "admin",
    summary: "Restore or remove a damaged record",
    missing: 404,
    params: {
      name: z.string().max(1000).describe("As the fault names it, such as vms/UUID"),
      force: z.boolean().default(false).describe(
        "Confirm that a node which does not report is off, or runs no such VM",
      ),
    },
    reply: messageSchema.extend({ damaged_text: z.string().describe("What the record held") }),
  }),
] as const;
