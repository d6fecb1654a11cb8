/** The cluster's status on the wire. */

import { z } from "@hono/zod-openapi";
import { faultReplySchema } from "./fault.ts";

const countsSchema = z.object({ total: z.int() }).catchall(z.int());
const usageShape = { total: z.int(), used: z.int(), free: z.int(), utilization: z.number() };

export const statusSchema = z.object({
  cluster_name: z.string(),
  cluster_health: z.object({
    health: z.int(),
    messages: z.array(z.object({ id: z.string(), health_delta: z.int(), text: z.string() })),
  }),
  node_health: z.record(
    z.string(),
    z.object({
      health: z.union([z.int(), z.literal("None")]),
      messages: z.array(z.string()),
      without_fault: z.array(z.string()).optional().describe("The messages that no standing fault tells of"),
    }),
  ),
  maintenance: z.enum(["true", "false"]),
  primary_node: z.string(),
  pvc_version: z.string(),
  level: z.int().describe("Rises when every node runs a release that brings a new mechanism"),
  upstream_ip: z.string(),
  nodes: countsSchema,
  vms: countsSchema,
  networks: z.int(),
  osds: countsSchema,
  pools: z.int(),
  volumes: z.int(),
  snapshots: z.int(),
  storage_problem: z.string().optional().describe("Present when Ceph does not answer; its figures are then 0"),
  resources: z.object({
    memory: z.object({ ...usageShape, allocated: z.int(), provisioned: z.int() }).describe("MiB"),
    cpu: z.object({ total: z.int(), load: z.number(), allocated: z.int(), utilization: z.number() }),
    disk: z.object(usageShape).describe("KiB"),
  }),
  detail: z.object({
    node: z.array(z.object({ name: z.string(), daemon_state: z.string(), domain_state: z.string() })),
    vm: z.array(z.object({ uuid: z.string(), name: z.string(), state: z.string() })),
    osd: z.array(z.object({ id: z.string(), up: z.string(), in: z.string() })),
    faults: z.array(faultReplySchema),
  }),
}).openapi("Status");

export type StatusReply = z.infer<typeof statusSchema>;
