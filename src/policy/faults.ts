/** The faults that the present state calls for. Each says what to do next. */

import type { Fault } from "../model/records/fault.ts";
import type { NodeRecord, NodeStatus } from "../model/records/node.ts";
import { sentences } from "../model/text/sentences.ts";
import { shellWord } from "../protocol/remedies.ts";
import { memoryWithoutLargestNode } from "./capacity.ts";
import { type Finding, finding } from "./finding.ts";
import type { Inventory } from "./placement.ts";

export interface DamagedRecord {
  /** As `COLLECTION/KEY`. */
  name: string;
  isRepaired: boolean;
}

export interface Symptoms {
  nodes: readonly { node: NodeRecord; status: NodeStatus | undefined }[];
  inventory: Inventory;
  failedVms: readonly { name: string; reason: string }[];
  /** VMs of fenced nodes that should run and have not been moved. */
  unrecoveredVms: readonly { name: string; node: string; problem: string }[];
  silentTogether: readonly string[];
  /** Nodes that would be fenced, if fencing were not turned off. */
  silentUnfenced?: readonly string[];
  /** Guest networks that a node cannot carry. */
  brokenNetworks?: readonly { node: string; vni: string; problem: string }[];
  /** SR-IOV cards and VFs that are not as wanted. */
  brokenFunctions?: readonly { node: string; device: string; problem: string }[];
  damagedRecords?: readonly DamagedRecord[];
  /** How far each node's clock is ahead of the observer's. */
  clockOffsetsMs: ReadonlyMap<string, number>;
}

const MAX_CLOCK_SKEW_MS = 5000;

/** The parts of the IDs of a node's own faults. */
export const deadNode = (node: string): string[] => ["dead_node", node];
export const failedCheck = (check: string, node: string): string[] => ["node_plugin", check, node];

function blocklistFindings({ name, fence, blocklisted, storageAddresses }: NodeRecord): Finding[] {
  if (!blocklisted || (fence && !fence.stray)) return [];
  const message = `Node ${name} is on Ceph's blocklist with no fence, so its VMs cannot write and it is given none. ` +
    `An entry that a fence left is lifted once the node's daemon and another coordinator's run. For any other, run ` +
    `"pvc node fence ${name}", or "ceph osd blocklist rm ${storageAddresses[0]}:0/0" and restart the node's VMs.`;
  return [finding(["node_blocklisted", name], 50, message)];
}

function nodeFindings({ name, fence }: NodeRecord, status: NodeStatus | undefined): Finding[] {
  if (fence && !fence.stray) {
    const advice = fence.problem
      ? `${fence.problem}. See docs/high-availability.md for what to do`
      : `When it is back, run "pvc node ready ${name}"`;
    const what = fence.phase === "deciding" || fence.phase === "cutting"
      ? "is dead and not yet fenced"
      : "has been fenced";
    return [finding(deadNode(name), 50, `Node ${name} ${what}. ${advice}.`)];
  }
  return Object.entries(status?.checks ?? {}).filter(([, check]) => check.healthDelta > 0).map(([plugin, check]) =>
    finding(
      failedCheck(plugin, name),
      Math.floor(check.healthDelta / 2),
      sentences(`${name}: ${check.message}`, check.advice),
    )
  );
}

/** The median clock is taken as right, so an observer whose own clock is wrong blames itself. */
function clockFindings(offsetsMs: ReadonlyMap<string, number>): Finding[] {
  const medianMs = [...offsetsMs.values()].sort((a, b) => a - b)[Math.floor(offsetsMs.size / 2)] ?? 0;
  return [...offsetsMs].filter(([, offsetMs]) => Math.abs(offsetMs - medianMs) > MAX_CLOCK_SKEW_MS).map(
    ([node, offsetMs]) => {
      const way = offsetMs > medianMs ? "ahead of" : "behind";
      return finding(["clock_skew", node], 10, `The clock of ${node} is ${way} the others. Check its time service.`);
    },
  );
}

function memoryFindings(inventory: Inventory): Finding[] {
  const { allocatedMiB, limitMiB } = memoryWithoutLargestNode(inventory);
  // One node has nothing to fall back on, and its admin knows that.
  if (inventory.hosts.length < 2 || allocatedMiB === 0 || allocatedMiB < limitMiB) return [];
  const message = `Running VMs have ${allocatedMiB} MiB, and without the largest node there are ${limitMiB}. ` +
    `Stop VMs or add memory; "pvc cluster capacity" names the VMs at risk.`;
  return [finding(["memory_overprovisioned"], 50, message)];
}

function damageFinding({ name, isRepaired }: DamagedRecord): Finding {
  const message = isRepaired
    ? `The record ${name} was damaged, and has been written anew. Check that what it describes is as you want it, ` +
      "and find out what else writes to ZooKeeper."
    : `The record ${name} is damaged, and what it describes cannot be used. Run "pvc cluster repair-record ${name}".`;
  return finding(["record_damaged", ...name.split("/")], isRepaired ? 10 : 50, message);
}

export function findFaults(symptoms: Symptoms): Finding[] {
  const {
    nodes,
    failedVms,
    unrecoveredVms,
    silentTogether,
    silentUnfenced = [],
    brokenNetworks = [],
    brokenFunctions = [],
    damagedRecords = [],
  } = symptoms;
  const silence = `Most nodes fell silent together (${silentTogether.join(", ")}), so none is fenced. ` +
    `Check the cluster network and their daemons; "pvc node fence NODE" fences one that is really dead.`;
  return [
    ...nodes.flatMap(({ node, status }) => nodeFindings(node, status)),
    ...nodes.flatMap(({ node }) => blocklistFindings(node)),
    ...failedVms.map(({ name, reason }) =>
      finding(
        ["vm_failed", name],
        10,
        sentences(`VM ${name} does not run: ${reason}`, `Its node keeps trying; see "pvc vm info ${shellWord(name)}"`),
      )
    ),
    ...unrecoveredVms.map(({ name, node, problem }) =>
      finding(
        ["vm_unrecovered", name],
        10,
        `VM ${name} of the fenced node ${node} is down: ${problem}. Bring ${node} back, or see docs/high-availability.md.`,
      )
    ),
    ...silentUnfenced.map((name) =>
      finding(
        deadNode(name),
        50,
        `Node ${name} is silent, and fence_intervals is 0. If it is dead, run "pvc node fence ${name}".`,
      )
    ),
    ...brokenNetworks.map(({ node, vni, problem }) =>
      finding(
        ["network_down", vni, node],
        10,
        sentences(
          `Network ${vni} does not work on ${node}: ${problem}`,
          `The node keeps trying; see "pvc node log ${node}"`,
        ),
      )
    ),
    ...brokenFunctions.map(({ node, device, problem }) =>
      finding(["sriov", device, node], 10, sentences(`${device} on ${node}: ${problem}`, "See docs/sriov.md"))
    ),
    ...silentTogether.length > 0 ? [finding(["nodes_silent"], 50, silence)] : [],
    ...damagedRecords.map(damageFinding),
    ...clockFindings(symptoms.clockOffsetsMs),
    ...memoryFindings(symptoms.inventory),
  ];
}

/** Whether a fault comes from the checks of a node that does not report them now, so that nobody knows if it is over. */
export function awaitsChecks(id: string, nodes: Symptoms["nodes"]): boolean {
  return id.startsWith("NODE_PLUGIN_") &&
    nodes.some(({ node, status }) =>
      (node.fence || status?.checksPending) && id.endsWith(`_${node.name.toUpperCase()}`)
    );
}

/** 100, less the faults that nobody has acknowledged. */
export function clusterHealth(faults: readonly Fault[]): number {
  return Math.max(
    0,
    faults.reduce((health, fault) => health - (fault.acknowledgedAtMs === null ? fault.healthDelta : 0), 100),
  );
}
