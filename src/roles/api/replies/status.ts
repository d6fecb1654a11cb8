/** The cluster's status on the wire. */

import type { Cluster } from "../../../cluster/cluster.ts";
import { inMaintenance } from "../../../cluster/maintenance.ts";
import type { StorageFigures } from "../../../cluster/storage/status.ts";
import { hasNetworks } from "../../../model/config/node_identity.ts";
import { VERSION } from "../../../model/version.ts";
import { clusterHealth, deadNode, failedCheck } from "../../../policy/faults.ts";
import { faultId } from "../../../policy/finding.ts";
import type { NodeReply } from "../../../protocol/replies/node.ts";
import type { StatusReply } from "../../../protocol/replies/status.ts";
import { FAULTS, NETWORKS } from "../../../store/collections.ts";
import { primaryNode } from "../../../store/leadership.ts";
import { clusterLevel } from "../../../store/level.ts";
import type { Reader } from "../../../store/transaction.ts";
import { sortedBy } from "../request/matching.ts";
import { faultReply } from "./fault.ts";
import { nodeReplies, roundedToHundredths } from "./node.ts";
import { vmOverview } from "./vm_overview.ts";

function counts<Item>(items: Item[], keyOf: (item: Item) => string): StatusReply["nodes"] {
  const groups = Array.from(Map.groupBy(items, keyOf), ([key, group]) => [key, group.length]);
  return { total: items.length, ...Object.fromEntries(groups) };
}

function percent(part: number, whole: number): number {
  return whole > 0 ? roundedToHundredths(part / whole * 100) : 0;
}

function resourcesOf(nodes: NodeReply[], { ceph }: StorageFigures): StatusReply["resources"] {
  const sum = (valueOf: (node: NodeReply) => number): number => nodes.reduce((total, node) => total + valueOf(node), 0);
  const memory = (key: keyof NodeReply["memory"]): number => sum((node) => node.memory[key]);
  const [cpus, load] = [sum((node) => node.cpu_count), roundedToHundredths(sum((node) => node.load))];
  const diskKiB = (key: "totalBytes" | "usedBytes" | "freeBytes"): number => Math.floor((ceph?.[key] ?? 0) / 1024);
  return {
    memory: {
      total: memory("total"),
      free: memory("free"),
      used: memory("used"),
      allocated: memory("allocated"),
      provisioned: memory("provisioned"),
      utilization: percent(memory("used"), memory("total")),
    },
    cpu: { total: cpus, load, allocated: sum((node) => node.vcpu.allocated), utilization: percent(load, cpus) },
    disk: {
      total: diskKiB("totalBytes"),
      used: diskKiB("usedBytes"),
      free: diskKiB("freeBytes"),
      utilization: percent(diskKiB("usedBytes"), diskKiB("totalBytes")),
    },
  };
}

function healthOf(
  reader: Reader,
  { name, health, health_details, problem }: NodeReply,
): StatusReply["node_health"][string] {
  const lines = [
    ...problem === undefined ? [] : [{ text: problem, fault: deadNode(name) }],
    ...health_details.filter((check) => check.health_delta > 0)
      .map((check) => ({ text: `${check.name}: ${check.message}`, fault: failedCheck(check.name, name) })),
  ];
  const isStanding = (fault: string[]): boolean => reader.get(FAULTS, faultId(fault))?.resolvedAtMs === null;
  return {
    health: health === "N/A" ? "None" : health,
    messages: lines.map(({ text }) => text),
    ...lines.length > 0 && { without_fault: lines.filter(({ fault }) => !isStanding(fault)).map(({ text }) => text) },
  };
}

export function statusReply(cluster: Cluster, storage: StorageFigures): StatusReply {
  const { config, store } = cluster;
  const nodes = nodeReplies(cluster);
  const { vms } = vmOverview(cluster);
  const osds = (storage.ceph?.osds ?? []).map((osd) => ({
    id: String(osd.id),
    up: osd.up ? "up" : "down",
    in: osd.in ? "in" : "out",
  }));
  const faults = sortedBy(store.list(FAULTS), (fault) => -fault.lastAtMs);
  const { floating_address, netmask } = hasNetworks(config)
    ? config.cluster.networks.upstream.ipv4
    : { floating_address: config.api.listen.address, netmask: 32 };
  return {
    cluster_name: config.cluster.name,
    cluster_health: {
      health: clusterHealth(faults),
      messages: faults.filter((fault) => fault.acknowledgedAtMs === null)
        .map(({ id, healthDelta, message }) => ({ id, health_delta: healthDelta, text: message })),
    },
    node_health: Object.fromEntries(nodes.map((node) => [node.name, healthOf(store, node)])),
    maintenance: inMaintenance(store) ? "true" : "false",
    primary_node: primaryNode(store) ?? "none",
    pvc_version: VERSION,
    level: clusterLevel(store),
    upstream_ip: `${floating_address}/${netmask}`,
    nodes: counts(nodes, (node) => `${node.daemon_state},${node.domain_state}`),
    vms: counts(vms, (vm) => vm.state),
    networks: store.list(NETWORKS).length,
    osds: counts(osds, (osd) => `${osd.up},${osd.in}`),
    pools: storage.ceph?.poolCount ?? 0,
    volumes: storage.volumeCount ?? 0,
    snapshots: storage.snapshotCount ?? 0,
    storage_problem: storage.problem,
    resources: resourcesOf(nodes, storage),
    detail: {
      node: nodes.map(({ name, daemon_state, domain_state }) => ({ name, daemon_state, domain_state })),
      vm: vms,
      osd: osds,
      faults: faults.map(faultReply),
    },
  };
}
