/** What a node's records mean together. */

import type { NodeRecord, NodeStatus } from "../model/records/node.ts";

export type DaemonState = NodeStatus["daemonState"] | "dead" | "fenced";

export function daemonState({ fence }: NodeRecord, status: NodeStatus | undefined): DaemonState {
  if (!fence) return status?.daemonState ?? "init";
  return fence.phase === "deciding" || fence.phase === "cutting" ? "dead" : "fenced";
}

export type CoordinatorState = "primary" | "secondary" | "takeover" | "relinquish" | "client";

export function coordinatorState(
  node: NodeRecord,
  primary: string | undefined,
  successor: string | null,
): CoordinatorState {
  if (node.role === "hypervisor") return "client";
  if (node.name === primary) return successor === null || successor === primary ? "primary" : "relinquish";
  return node.name === successor ? "takeover" : "secondary";
}

/** Why a node cannot act on its VMs, as the end of a sentence that starts with its name. Null if it can. */
export function whyDown(node: NodeRecord, status: NodeStatus | undefined, connected: boolean): string | null {
  const state = daemonState(node, status);
  if (state !== "run") return { init: "is starting", stop: "is stopped", dead: "is dead", fenced: "is fenced" }[state];
  if (!connected) return "is not connected";
  return status?.hostsVms ? null : "has no working hypervisor";
}

/** Why a node takes no more VMs. Null if it does. */
export function whyClosed(node: NodeRecord, status: NodeStatus | undefined, connected: boolean): string | null {
  const flushed = node.domainState === "flush" || node.domainState === "flushed";
  return whyDown(node, status, connected) ?? (node.blocklisted ? "is on Ceph's blocklist" : null) ??
    (flushed ? `is flushed (run "pvc node ready ${node.name}")` : null);
}

/** 100, less what the node's own checks found. */
export function nodeHealth(status: NodeStatus): number {
  return Math.max(0, Object.values(status.checks).reduce((health, check) => health - check.healthDelta, 100));
}
