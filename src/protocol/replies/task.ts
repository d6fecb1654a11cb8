/** Tasks on the wire. */

import { z } from "@hono/zod-openapi";
import { refusalSchema } from "./refusal.ts";

export const taskAcceptedSchema = z.object({ task_id: z.string(), task_name: z.string(), run_on: z.string() })
  .openapi("TaskAccepted");

export const taskReplySchema = z.object({
  state: z.enum(["PENDING", "RUNNING", "SUCCESS", "FAILURE"]),
  current: z.int(),
  total: z.int(),
  status: z.string().describe("The present stage, the result, or a failure's reason and remedy in words"),
  ...refusalSchema.partial().shape,
  waiting_for: z.string().optional().describe("Why no worker is at it now"),
  log: z.array(z.string()).optional(),
  known: z.literal(false).optional().describe("Present when there is no such task"),
}).openapi("Task", { description: "Only a task that has failed has a code, a reason and perhaps a remedy" });

const entrySchema = z.object({
  id: z.string(),
  name: z.string(),
  args: z.array(z.unknown()),
  kwargs: z.record(z.string(), z.unknown()),
  type: z.string(),
  hostname: z.string(),
  time_start: z.number().nullable(),
  acknowledged: z.boolean(),
  delivery_info: z.record(z.string(), z.unknown()),
  worker_pid: z.int().nullable(),
  waiting_for: z.string().optional().describe("Why no worker is at it now"),
  claims: z.array(z.object({ resource: z.string(), mode: z.enum(["shared", "exclusive"]) })).optional(),
}).openapi("TaskEntry");

const queueSchema = z.record(z.string(), z.array(entrySchema)).nullable();

export const taskListSchema = z.object({ scheduled: queueSchema, active: queueSchema, reserved: queueSchema });

export type TaskAccepted = z.infer<typeof taskAcceptedSchema>;
export type TaskReply = z.infer<typeof taskReplySchema>;
export type TaskEntry = z.infer<typeof entrySchema>;
export type TaskList = z.infer<typeof taskListSchema>;
