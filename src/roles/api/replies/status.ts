/** The cluster's status on the wire. */

import { z } from "@hono/zod-openapi";
import type { Cluster } from "../../../cluster/cluster.ts";
import { inMaintenance } from "../../../cluster/maintenance.ts";
import type { StorageFigures } from "../../../cluster/storage/status.ts";
import { hasNetworks } from "../../../model/config/node_identity.ts";
import { VERSION } from "../../../model/version.ts";
import { clusterHealth } from "../../../policy/faults.ts";
import { FAULTS, NETWORKS } from "../../../store/collections.ts";
import { primaryNode } from "../../../store/leadership.ts";
import { sortedBy } from "../request/matching.ts";
import { faultReply, faultReplySchema } from "./fault.ts";
import { nodeReplies, type NodeReply, roundedToHundredths } from "./node.ts";
import { vmOverview } from "./vm_overview.ts";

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
    z.object({ health: z.union([z.int(), z.literal("None")]), messages: z.array(z.string()) }),
  ),
  maintenance: z.enum(["true", "false"]),
  primary_node: z.string(),
  pvc_version: z.string(),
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

function counts<Item>(items: Item[], keyOf: (item: Item) => string): z.infer<typeof countsSchema> {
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
    node_health: Object.fromEntries(nodes.map(({ name, health, health_details, problem }) => [name, {
      health: health === "N/A" ? "None" as const : health,
      messages: [
        ...problem === undefined ? [] : [problem],
        ...health_details.filter((check) => check.health_delta > 0).map((check) => `${check.name}: ${check.message}`),
      ],
    }])),
    maintenance: inMaintenance(store) ? "true" : "false",
    primary_node: primaryNode(store) ?? "none",
    pvc_version: VERSION,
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
