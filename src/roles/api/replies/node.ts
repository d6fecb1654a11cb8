/** Nodes on the wire. */

import { z } from "@hono/zod-openapi";
import type { Cluster } from "../../../cluster/cluster.ts";
import { countReadyNetworks } from "../../../cluster/network/readiness.ts";
import { whyNodeIsDown } from "../../../cluster/node/find.ts";
import type { NodeRecord, NodeStats } from "../../../model/records/node.ts";
import { coordinatorState, daemonState, nodeHealth } from "../../../policy/node_state.ts";
import type { Usage } from "../../../policy/placement.ts";
import { NODE_STATS, NODE_STATUS, NODES } from "../../../store/collections.ts";
import { chosenSuccessor, primaryNode } from "../../../store/leadership.ts";
import type { Reader } from "../../../store/transaction.ts";
import { vmOverview } from "./vm_overview.ts";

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

export function roundedToHundredths(value: number): number {
  return Math.round(value * 100) / 100;
}

function interfaceReply(stats: NodeStats["interfaces"][string]): z.infer<typeof interfaceSchema> {
  const [rx_bps, rx_pps] = [Math.round(stats.rxBitsPerSecond), Math.round(stats.rxPacketsPerSecond)];
  const [tx_bps, tx_pps] = [Math.round(stats.txBitsPerSecond), Math.round(stats.txPacketsPerSecond)];
  const totals = { total_bps: rx_bps + tx_bps, total_pps: rx_pps + tx_pps };
  return { rx_bps, rx_pps, tx_bps, tx_pps, ...totals, link_speed: stats.linkBitsPerSecond, state: stats.state };
}

function nodeReply(reader: Reader, node: NodeRecord, usage: Usage, running: string[]): NodeReply {
  const status = reader.get(NODE_STATUS, node.name);
  const { cpuCount = 0, capacityMiB = 0, availableMiB = 0, load = 0, checks = {} } = status ?? {};
  const state = daemonState(node, status);
  const down = whyNodeIsDown(reader, node.name);
  // The host's free memory includes what the config reserves, and what VMs own but have not touched yet.
  const freeMiB = Math.max(0, Math.floor(Math.min(availableMiB, capacityMiB - usage.allocatedMiB)));
  const stats = reader.get(NODE_STATS, node.name);
  const interfaces = Object.entries(stats?.interfaces ?? {});
  return {
    name: node.name,
    daemon_state: state,
    coordinator_state: coordinatorState(node, primaryNode(reader), chosenSuccessor(reader)),
    domain_state: node.domainState,
    pvc_version: status?.version ?? "",
    cpu_count: cpuCount,
    kernel: status?.kernel ?? "",
    os: status?.os ?? "",
    arch: status?.arch ?? "",
    health: status && state === "run" ? nodeHealth(status) : "N/A",
    health_plugins: Object.keys(checks),
    health_details: Object.entries(checks).map(([name, { ranAtMs, healthDelta, message }]) => ({
      name,
      last_run: Math.floor(ranAtMs / 1000),
      health_delta: healthDelta,
      message,
      data: stats?.checkData[name] ?? {},
    })),
    load: roundedToHundredths(load),
    domains_count: running.length,
    networks_count: countReadyNetworks(reader, node.name),
    running_domains: running,
    vcpu: { total: cpuCount, allocated: usage.vcpus },
    memory: {
      total: capacityMiB,
      allocated: usage.allocatedMiB,
      provisioned: usage.provisionedMiB,
      used: capacityMiB - freeMiB,
      free: freeMiB,
    },
    interfaces: Object.fromEntries(interfaces.map(([name, stats]) => [name, interfaceReply(stats)])),
    problem: node.fence?.problem ?? (state === "run" && down ? `${node.name} ${down}` : undefined),
  };
}

/** Every node, by name. */
export function nodeReplies(cluster: Cluster): NodeReply[] {
  const { store } = cluster;
  const { ledger, running } = vmOverview(cluster);
  return store.list(NODES).map((node) => nodeReply(store, node, ledger.usage(node.name), running.get(node.name) ?? []));
}
