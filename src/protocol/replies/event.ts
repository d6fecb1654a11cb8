/** Events on the wire. */

import { z } from "@hono/zod-openapi";
import { taskRowSchema, vmRowSchema } from "./rows.ts";

export const eventTypeSchema = z.enum([
  "vm",
  "snapshot",
  "node",
  "task",
  "fault",
  "network",
  "cluster",
  "token",
  "audit",
]);

function eventOf<Type extends z.ZodType, Data extends z.ZodType>(type: Type, data: Data) {
  return z.object({
    id: z.string().describe("Opaque. A stream resumes after it"),
    time: z.string().describe("ISO 8601, when this coordinator saw the change"),
    type,
    action: z.enum(["created", "changed", "deleted"]),
    key: z.string().describe("What identifies the thing for good, such as a VM's UUID"),
    name: z.string(),
    message: z.string(),
    data: z.union([data, z.null()]).describe("The thing's state after the change. Null when it is deleted"),
  });
}

export const eventReplySchema = z.union([
  eventOf(z.literal("vm"), vmRowSchema),
  eventOf(z.literal("task"), taskRowSchema),
  eventOf(eventTypeSchema.exclude(["vm", "task"]), z.record(z.string(), z.unknown())),
]).openapi("Event");

export type EventType = z.infer<typeof eventTypeSchema>;
export type EventReply = z.infer<typeof eventReplySchema>;
