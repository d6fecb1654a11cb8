/** After healing, every VM that should run does, and nothing is left over. Each function names what is not so yet. */

import { hasEnded } from "../../../src/model/records/task.ts";
import type { Vm } from "../../../src/model/records/vm.ts";
import { NODES, ONLY, PRIMARY, TASKS, VM_STATUS, VMS } from "../../../src/store/collections.ts";
import type { TwinCluster } from "../../twins/cluster.ts";

export function vmProblem(cluster: TwinCluster, vm: Vm): string | undefined {
  const copies = cluster.hypervisors.qemus().filter(({ uuid }) => uuid === vm.uuid);
  const status = cluster.stored(VM_STATUS, vm.uuid);
  const [copy] = copies;
  const facts = `(${copies.map(({ state, host }) => `${state} on ${host.name}`).join(", ") || "no QEMU"}; ` +
    `recorded as ${status?.phase} on ${vm.owner}${status?.reason ? `: ${status.reason}` : ""})`;
  if (vm.move) return `${vm.name} is still on its way to ${vm.move.target} ${facts}`;
  if (vm.wanted !== "start") return copy && `${vm.name} should be off ${facts}`;
  const runs = copies.length === 1 && copy?.state === "running" && !copy.busy && copy.host.name === vm.owner;
  if (!runs || status?.phase !== "running") return `${vm.name} should run ${facts}`;
  return copy.brokenBy && `${vm.name} runs on ${vm.owner}, but cannot write since ${copy.brokenBy}`;
}

export function vmsProblem(cluster: TwinCluster, matters: (vm: Vm) => boolean = () => true): string | undefined {
  return cluster.allStored(VMS).filter(matters).map((vm) => vmProblem(cluster, vm)).find(Boolean);
}

export function overbooking(cluster: TwinCluster): string | undefined {
  for (const name of cluster.names) {
    const usedMiB = [...cluster.hypervisors.on(name).domains.values()].reduce((sum, qemu) => sum + qemu.memoryMiB, 0);
    if (usedMiB > cluster.node(name).machine.facts().memoryMiB) return `${name} is overbooked, with ${usedMiB} MiB`;
  }
}

export function clusterProblem(cluster: TwinCluster): string | undefined {
  const fenced = cluster.allStored(NODES).find(({ fence }) => fence);
  if (fenced) return `the fence of ${fenced.name} is still ${fenced.fence?.phase}`;
  if (cluster.ceph.blocklist.size > 0) return `Ceph still blocklists ${[...cluster.ceph.blocklist]}`;
  const floating = cluster.names.filter((name) => cluster.node(name).networks.hasFloating).join(" and ");
  const primary = cluster.stored(PRIMARY, ONLY)?.node;
  if (floating !== primary) {
    return `the primary is ${primary}, and the floating addresses are on ${floating || "no node"}`;
  }
  const orphan = cluster.hypervisors.qemus().find(({ uuid }) => !cluster.stored(VMS, uuid));
  if (orphan) return `${orphan.name} was removed, and is still on ${orphan.host.name}`;
  const task = cluster.allStored(TASKS).find((task) => !hasEnded(task));
  const between = cluster.allStored(NODES).find(({ domainState }) => domainState.endsWith("flush"));
  return vmsProblem(cluster) ?? overbooking(cluster) ?? (task && `the task ${task.name} is stuck: ${task.status}`) ??
    (between && `${between.name} is stuck in ${between.domainState}`);
}
