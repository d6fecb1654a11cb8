/** The nodes' part of `/metrics/resource`, and their sums. */

import type { NodeReply } from "../../../protocol/replies/node.ts";
import { exposition, type Gauge, gauge, label, labelled, percentOf, sumOf } from "./exposition.ts";

type Interface = NodeReply["interfaces"][string];

/** Bridges, bonds and VLANs would count the same packets again. */
export type Ports = (node: NodeReply) => Interface[];

function linkUse(ports: readonly Interface[]): number {
  const up = ports.filter(({ state, link_speed }) => state === "up" && link_speed > 0);
  return percentOf(sumOf(up, (port) => port.total_bps), 2 * sumOf(up, (port) => port.link_speed));
}

/** What is left when the largest node is lost. A single node is measured against itself. */
function withoutLargest(sizes: number[]): number {
  return sumOf(sizes, Number) - (sizes.length > 1 ? Math.max(...sizes) : 0);
}

function clusterGauges(portsOf: Ports): Gauge<NodeReply[]>[] {
  const memoryUse = (kind: string, key: keyof NodeReply["memory"]): Gauge<NodeReply[]> =>
    gauge(
      `pvc_cluster_memory_${kind}_utilization`,
      `Memory that is ${key}, in percent of that of all nodes but the largest`,
      (nodes) => percentOf(sumOf(nodes, (node) => node.memory[key]), withoutLargest(nodes.map((n) => n.memory.total))),
    );
  return [
    gauge(
      "pvc_cluster_cpu_utilization",
      "Load, in percent of the CPUs of all nodes but the largest",
      (nodes) => percentOf(sumOf(nodes, (node) => node.load), withoutLargest(nodes.map((node) => node.cpu_count))),
    ),
    gauge(
      "pvc_cluster_network_utilization",
      "Traffic in both directions, in percent of what the links carry",
      (nodes) => linkUse(nodes.flatMap(portsOf)),
    ),
    memoryUse("real", "used"),
    memoryUse("allocated", "allocated"),
    memoryUse("provisioned", "provisioned"),
  ];
}

function nodeGauges(portsOf: Ports): Gauge<NodeReply>[] {
  const traffic = (name: string, help: string, key: `${"rx" | "tx"}_${"bps" | "pps"}`): Gauge<NodeReply> =>
    gauge(`pvc_node_network_${name}`, help, (node) => sumOf(portsOf(node), (port) => port[key]));
  return [
    gauge("pvc_node_host_cpus", "CPUs", (node) => node.cpu_count),
    gauge("pvc_node_allocated_vcpus", "vCPUs of running VMs", (node) => node.vcpu.allocated),
    gauge("pvc_node_load_average", "Load over one minute", (node) => node.load),
    gauge("pvc_node_cpu_utilization", "Load, in percent of the CPUs", (node) => percentOf(node.load, node.cpu_count)),
    gauge("pvc_node_domains_count", "Running VMs", (node) => node.domains_count),
    labelled("pvc_node_architecture", "architecture", "The CPU's architecture", (node) => node.arch),
    labelled("pvc_node_kernel", "kernel", "The kernel's release", (node) => node.kernel),
    traffic("traffic_rx", "Bits received per second", "rx_bps"),
    traffic("traffic_tx", "Bits sent per second", "tx_bps"),
    traffic("packets_rx", "Packets received per second", "rx_pps"),
    traffic("packets_tx", "Packets sent per second", "tx_pps"),
    gauge("pvc_node_network_utilization", "Traffic, in percent of what the links carry", (n) => linkUse(portsOf(n))),
    ...(["total", "allocated", "provisioned", "used", "free"] as const).map((key) =>
      gauge<NodeReply>(`pvc_node_${key}_memory`, `MiB ${key}`, ({ memory }) => memory[key])
    ),
    ...(["allocated", "provisioned", "used"] as const).map((key) =>
      gauge<NodeReply>(
        `pvc_node_${key}_memory_utilization`,
        `Memory that is ${key}, in percent of the total`,
        ({ memory }) => percentOf(memory[key], memory.total),
      )
    ),
  ];
}

export function nodeMetrics(nodes: NodeReply[], portsOf: Ports): string {
  return exposition(clusterGauges(portsOf), [nodes]) +
    exposition(nodeGauges(portsOf), nodes, ({ name }) => label("node", name));
}
