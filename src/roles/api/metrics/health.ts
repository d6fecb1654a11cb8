/** `/metrics/health`: scores, faults and counts. */

import type { Cluster } from "../../../cluster/cluster.ts";
import type { StorageFigures } from "../../../cluster/storage/status.ts";
import type { NodeReply } from "../../../protocol/replies/node.ts";
import type { StatusReply } from "../../../protocol/replies/status.ts";
import { nodeReplies } from "../replies/node.ts";
import { statusReply } from "../replies/status.ts";
import { exposition, type Gauge, gauge, label } from "./exposition.ts";
import { VM_STATE_NUMBERS } from "./vms.ts";

const DAEMON_STATES = ["init", "run", "shutdown", "stop", "dead", "fenced"];
const DOMAIN_STATES = ["ready", "flush", "flushed", "unflush", "fence-flush"];

function counted(
  name: string,
  help: string,
  states: readonly string[],
  present: (status: StatusReply) => string[],
  labelName = "state",
): Gauge<StatusReply> {
  return {
    name,
    help,
    write(status, add) {
      const groups = Map.groupBy(present(status), String);
      for (const one of new Set([...states, ...groups.keys()])) {
        add(groups.get(one)?.length ?? 0, label(labelName, one));
      }
    },
  };
}

const CLUSTER: Gauge<StatusReply>[] = [
  {
    name: "pvc_info",
    help: "The primary, the release and the floating address",
    write: ({ primary_node, pvc_version, upstream_ip }, add) =>
      add(1, label("primary_node", primary_node) + label("version", pvc_version) + label("upstream_ip", upstream_ip)),
  },
  gauge("pvc_cluster_maintenance", "1 in maintenance mode", (status) => status.maintenance === "true"),
  gauge(
    "pvc_cluster_health",
    "100, less the faults that are not acknowledged",
    (status) => status.cluster_health.health,
  ),
  counted("pvc_cluster_faults", "Faults", ["new", "ack"], ({ detail }) => detail.faults.map((f) => f.status), "status"),
  {
    name: "pvc_fault_health_delta",
    help: "What a fault takes off the cluster's health while it is new",
    write({ detail }, add) {
      for (const { id, status, resolved_at, health_delta } of detail.faults) {
        add(health_delta, label("id", id) + label("status", status) + label("cause", resolved_at ? "gone" : "present"));
      }
    },
  },
  counted("pvc_node_daemon_states", "Nodes", DAEMON_STATES, ({ detail }) => detail.node.map((n) => n.daemon_state)),
  counted("pvc_node_domain_states", "Nodes", DOMAIN_STATES, ({ detail }) => detail.node.map((n) => n.domain_state)),
  counted("pvc_vm_states", "VMs", Object.keys(VM_STATE_NUMBERS), ({ detail }) => detail.vm.map((vm) => vm.state)),
  gauge("pvc_nodes", "Nodes", (status) => status.nodes.total),
  gauge("pvc_vms", "VMs", (status) => status.vms.total),
  gauge("pvc_networks", "Guest networks", (status) => status.networks),
  gauge("pvc_ceph_answers", "0 while Ceph does not answer", (status) => status.storage_problem === undefined),
];

const STORAGE: Gauge<StatusReply>[] = [
  counted("pvc_ceph_osd_up_states", "OSDs", ["up", "down"], ({ detail }) => detail.osd.map((osd) => osd.up)),
  counted("pvc_ceph_osd_in_states", "OSDs", ["in", "out"], ({ detail }) => detail.osd.map((osd) => osd.in)),
  gauge("pvc_osds", "OSDs", (status) => status.osds.total),
  gauge("pvc_pools", "Pools for volumes", (status) => status.pools),
];

const NODES: Gauge<NodeReply>[] = [
  gauge("pvc_node_health", "100, less what the node's checks found", ({ health }) => Number(health)),
  {
    name: "pvc_node_check_health_delta",
    help: "What a check takes off its node's health",
    write({ health, health_details }, add) {
      if (health === "N/A") return;
      for (const { name, health_delta } of health_details) add(health_delta, label("check", name));
    },
  },
];

const VOLUMES: Gauge<StorageFigures>[] = [
  gauge("pvc_volumes", "Volumes", (storage) => storage.volumeCount),
  gauge("pvc_snapshots", "Snapshots of volumes", (storage) => storage.snapshotCount),
];

/** What Ceph has not told is left out, because a 0 would pass for a fact. */
export function healthMetrics(cluster: Cluster, storage: StorageFigures): string {
  const status = statusReply(cluster, storage);
  return exposition(CLUSTER, [status]) + exposition(NODES, nodeReplies(cluster), ({ name }) => label("node", name)) +
    exposition(STORAGE, storage.ceph ? [status] : []) + exposition(VOLUMES, [storage]);
}
