/** Nodes on the wire. */

import type { Cluster } from "../../../cluster/cluster.ts";
import { countReadyNetworks } from "../../../cluster/network/readiness.ts";
import { whyNodeIsDown } from "../../../cluster/node/find.ts";
import type { NodeRecord, NodeStats } from "../../../model/records/node.ts";
import { coordinatorState, daemonState, nodeHealth } from "../../../policy/node_state.ts";
import type { Usage } from "../../../policy/placement.ts";
import type { NodeReply } from "../../../protocol/replies/node.ts";
import { NODE_STATS, NODE_STATUS, NODES } from "../../../store/collections.ts";
import { chosenSuccessor, primaryNode } from "../../../store/leadership.ts";
import type { Reader } from "../../../store/transaction.ts";
import { vmOverview } from "./vm_overview.ts";

export function roundedToHundredths(value: number): number {
  return Math.round(value * 100) / 100;
}

function interfaceReply(stats: NodeStats["interfaces"][string]): NodeReply["interfaces"][string] {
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
  const { bookings, running } = vmOverview(cluster);
  return store.list(NODES).map((node) =>
    nodeReply(store, node, bookings.usage(node.name), running.get(node.name) ?? [])
  );
}
