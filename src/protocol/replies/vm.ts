/** The shape of a VM on the wire. */

import { z } from "@hono/zod-openapi";

export const tagSchema = z.object({ name: z.string(), type: z.string(), protected: z.boolean() }).openapi("Tag");

/** PVC has no such settings, so they show only on a VM that uses them. */
export const placementShape = {
  anti_affinity: z.string().optional(),
  priority: z.int().optional(),
  on_poweroff: z.literal("stop").optional(),
};

const networkSchema = z.object({
  type: z.string(),
  vni: z.string(),
  mac: z.string().nullable(),
  source: z.string(),
  model: z.string().nullable(),
  rd_bytes: z.int(),
  rd_packets: z.int(),
  rd_errors: z.int(),
  rd_drops: z.int(),
  wr_bytes: z.int(),
  wr_packets: z.int(),
  wr_errors: z.int(),
  wr_drops: z.int(),
});

const diskSchema = z.object({
  type: z.string(),
  name: z.string(),
  dev: z.string(),
  bus: z.string(),
  rd_req: z.int(),
  rd_bytes: z.int(),
  wr_req: z.int(),
  wr_bytes: z.int(),
});

export const vmReplySchema = z.object({
  name: z.string(),
  uuid: z.string(),
  state: z.string(),
  node: z.string(),
  last_node: z.string(),
  migrated: z.string(),
  failed_reason: z.string(),
  node_limit: z.array(z.string()).nullable(),
  node_selector: z.string().nullable(),
  node_autostart: z.boolean(),
  migration_method: z.enum(["live", "shutdown"]).nullable(),
  migration_max_downtime: z.int(),
  ...placementShape,
  tags: z.array(tagSchema),
  snapshots: z.array(z.object({
    name: z.string(),
    timestamp: z.string(),
    age: z.int().describe("Seconds"),
    xml_diff_lines: z.array(z.string()),
    rbd_snapshots: z.array(z.string()),
  })).describe("Newest first"),
  description: z.string(),
  profile: z.string(),
  memory: z.int().describe("MiB"),
  memory_stats: z.record(z.string(), z.int()).describe("Sizes are in KiB"),
  vcpu: z.int(),
  vcpu_topology: z.string().describe("sockets/cores/threads"),
  vcpu_stats: z.object({ cpu_time: z.number(), user_time: z.number(), system_time: z.number() }).partial()
    .describe("Nanoseconds"),
  networks: z.array(networkSchema),
  type: z.string(),
  arch: z.string(),
  machine: z.string(),
  console: z.string(),
  vnc: z.object({ listen: z.string().nullable(), port: z.string().nullable() }),
  emulator: z.string(),
  features: z.array(z.string()),
  disks: z.array(diskSchema),
  controllers: z.array(z.object({ type: z.string(), model: z.string().nullable() })),
  xml: z.string(),
}).openapi("Vm");

export type TagReply = z.infer<typeof tagSchema>;
export type VmReply = z.infer<typeof vmReplySchema>;
