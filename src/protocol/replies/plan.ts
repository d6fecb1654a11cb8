/** Plans and capacity on the wire. */

import { z } from "@hono/zod-openapi";

const strandedSchema = z.object({ vm: z.string(), memory: z.int(), node: z.string(), reason: z.string() })
  .openapi("StrandedVm");

export const planSchema = z.object({
  moves: z.array(z.object({ vm: z.string(), memory: z.int(), running: z.boolean(), from: z.string(), to: z.string() })),
  stranded: z.array(strandedSchema.extend({ running: z.boolean() })),
}).openapi("Plan", { description: "Memory is in MiB" });

export const capacitySchema = z.object({
  nodes: z.array(z.object({
    name: z.string(),
    memory: z.object({ total: z.int(), allocated: z.int() }),
    running_vms: z.int(),
    can_fail: z.boolean().describe("All its running VMs would fit on other nodes"),
    stranded: z.array(strandedSchema),
    not_live: z.array(strandedSchema).describe("The VMs that a flush would have to restart"),
  })),
  memory: z.object({ allocated: z.int(), total_without_largest_node: z.int() }),
}).openapi("Capacity", { description: "Memory is in MiB" });

export type PlanReply = z.infer<typeof planSchema>;
export type CapacityReply = z.infer<typeof capacitySchema>;
export type StrandedReply = z.infer<typeof strandedSchema>;
