/** What is done through the API before a node is taken out of service, for a while or for good. */

import { apiOf, type NodeState } from "./api_calls.ts";
import { askCeph } from "./health.ts";
import type { Deployment } from "../plan/member.ts";
import { waitFor } from "../ssh/waiting.ts";
import { flushObjections } from "../plan/upgrade.ts";

export const nodeStates = (deployment: Deployment): Promise<NodeState[]> => apiOf(deployment).list("node.list");

export async function osdsOn(deployment: Deployment, names: string[]): Promise<{ id: number; host: string }[]> {
  if (deployment.file.external_ceph || names.length === 0) return [];
  type Tree = { nodes: { name: string; type: string; children?: number[] }[] };
  const { nodes } = await askCeph<Tree>(deployment, "osd", "tree");
  return nodes.filter(({ type, name }) => type === "host" && names.includes(name))
    .flatMap(({ name, children = [] }) => children.map((id) => ({ id, host: name })));
}

/** Why a flush of the node would stop a VM. */
export async function whyFlushStopsVms(deployment: Deployment, name: string): Promise<string[]> {
  const plan = await apiOf(deployment).call("node.domain-state.plan", { node: name, state: "flush" });
  const vms = await apiOf(deployment).list("vm.list", { node: name });
  return flushObjections(plan, vms.filter((vm) => vm.migration_method === "shutdown").map((vm) => vm.name));
}

export async function setDomainState(deployment: Deployment, name: string, state: "flush" | "ready"): Promise<void> {
  const { message } = await apiOf(deployment).call("node.domain-state.set", { node: name, state, wait: true });
  deployment.report(message);
}

export async function handOver(deployment: Deployment, name: string): Promise<void> {
  const primary = async () => (await nodeStates(deployment)).find((node) => node.coordinator_state === "primary")?.name;
  if (await primary() !== name) return;
  const { message } = await apiOf(deployment).call("node.coordinator-state.set", { node: name, state: "secondary" });
  deployment.report(message);
  await waitFor(`${name} to hand over`, "pvcnoded", async () => {
    return (await primary() ?? name) === name ? "no other node is primary" : undefined;
  });
}
