/** What events say of VMs and tasks: their lists' own keys, without statistics, which never stop changing. */

import { z } from "@hono/zod-openapi";
import { taskReplySchema } from "./task.ts";
import { vmReplySchema } from "./vm.ts";

export const vmRowSchema = vmReplySchema.pick({
  name: true,
  uuid: true,
  state: true,
  failed_reason: true,
  node: true,
  last_node: true,
  migrated: true,
  description: true,
  profile: true,
  memory: true,
  vcpu: true,
  tags: true,
}).extend({
  phase: z.string().describe("What its node has seen, or recovering"),
  networks: z.array(
    vmReplySchema.shape.networks.element.pick({ type: true, vni: true, mac: true, source: true, model: true }),
  ),
}).openapi("VmRow");

export const taskRowSchema = taskReplySchema.omit({ log: true, known: true }).extend({
  id: z.string(),
  name: z.string(),
  requested_by: z.string(),
  node: z.string().nullable(),
  subject: z.string().describe("The name of what it works on, or empty"),
  created_at: z.string(),
  ended_at: z.string().nullable(),
}).openapi("TaskRow");

export type VmRow = z.infer<typeof vmRowSchema>;
export type TaskRow = z.infer<typeof taskRowSchema>;
