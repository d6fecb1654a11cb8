/** Nodes on the wire. */

import { z } from "@hono/zod-openapi";

const interfaceSchema = z.object({
  rx_bps: z.int(),
  rx_pps: z.int(),
  tx_bps: z.int(),
  tx_pps: z.int(),
  total_bps: z.int(),
  total_pps: z.int(),
  link_speed: z.int(),
  state: z.string(),
});

export const nodeReplySchema = z.object({
  name: z.string(),
  daemon_state: z.string(),
  coordinator_state: z.string(),
  domain_state: z.string(),
  pvc_version: z.string(),
  cpu_count: z.int(),
  kernel: z.string(),
  os: z.string(),
  arch: z.string(),
  health: z.union([z.int(), z.literal("N/A")]),
  health_plugins: z.array(z.string()),
  health_details: z.array(z.object({
    name: z.string(),
    last_run: z.int(),
    health_delta: z.int(),
    message: z.string(),
    data: z.record(z.string(), z.unknown()),
  })),
  load: z.number(),
  domains_count: z.int(),
  networks_count: z.int().describe("The guest networks that are ready on it"),
  running_domains: z.array(z.string()),
  vcpu: z.object({ total: z.int(), allocated: z.int() }),
  memory: z.object({ total: z.int(), allocated: z.int(), provisioned: z.int(), used: z.int(), free: z.int() }),
  interfaces: z.record(z.string(), interfaceSchema),
  problem: z.string().optional().describe("Present when its state alone does not say what is wrong"),
}).openapi("Node", { description: "Memory is in MiB" });

export type NodeReply = z.infer<typeof nodeReplySchema>;
