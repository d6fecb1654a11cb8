/** What the nodes report of a network, and waiting until they have applied a change to it. */

import { randomHex } from "../../host/random.ts";
import { vniOfBridge } from "../../model/network/names.ts";
import type { Network, NetworkStatus } from "../../model/records/network.ts";
import type { Footprint } from "../../model/records/vm.ts";
import { sentences } from "../../model/text/sentences.ts";
import { MEMBERS, NETWORK_STATUS, NETWORKS, NODES } from "../../store/collections.ts";
import type { Reader, Transaction } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";

const PATIENCE_MS = 5000;

/** Only what the node's present daemon has written. */
export function networkStatusOf(reader: Reader, node: string): NetworkStatus | undefined {
  const status = reader.get(NETWORK_STATUS, node);
  return status?.token === reader.get(MEMBERS, node)?.token ? status : undefined;
}

export function countReadyNetworks(reader: Reader, node: string): number {
  return Object.values(networkStatusOf(reader, node)?.networks ?? {}).filter(({ isUsable }) => isUsable).length;
}

/**
 * What keeps a VM's bridges from being there: "pending" while the node has not got to one yet, or why it could not make
 * one. A bridge that belongs to no network is the admin's business.
 */
export function bridgeObstacle(reader: Reader, node: string, { bridgePorts }: Footprint): "pending" | Error | null {
  for (const { bridge } of bridgePorts) {
    const vni = String(vniOfBridge(bridge));
    if (!reader.get(NETWORKS, vni)) continue;
    const report = networkStatusOf(reader, node)?.networks[vni];
    if (!report) return "pending";
    if (!report.isUsable) return new Error(`network ${vni} is not ready on ${node}: ${report.problem}`);
  }
  return null;
}

/** Writes a network under a new revision, which makes every node apply it and say so. */
export function putNetwork({ random }: Cluster, transaction: Transaction, network: Network): Network {
  const revised = { ...network, revision: randomHex(random, 6) };
  transaction.put(NETWORKS, String(network.vni), revised);
  return revised;
}

export interface NetworkChange {
  network: Network;
  /** Sentences on the connected nodes where it is not in force. The change is stored all the same. */
  warnings: string[];
}

export async function untilApplied({ store }: Cluster, network: Network): Promise<NetworkChange> {
  const vni = String(network.vni);
  const reports = () =>
    store.list(NODES).filter(({ name }) => store.get(MEMBERS, name)).map(({ name }) => {
      const report = networkStatusOf(store, name)?.networks[vni];
      // A later change includes this one.
      const revisions = [network.revision, store.get(NETWORKS, vni)?.revision];
      return { name, problem: report && revisions.includes(report.revision) ? report.problem : undefined };
    });
  const isSettled = (): boolean => !store.get(NETWORKS, vni) || reports().every(({ problem }) => problem !== undefined);
  await store.waitFor(() => isSettled() || undefined, { timeoutMs: PATIENCE_MS });
  const troubled = Map.groupBy(reports().filter(({ problem }) => problem !== null), ({ problem }) => problem);
  const warnings = [...troubled].map(([problem, nodes]) => {
    const names = nodes.map(({ name }) => name).join(", ");
    return problem ? sentences(`It is not in force on ${names}: ${problem}`) : `It is not yet in force on ${names}.`;
  });
  return { network, warnings };
}

/** By node, for the connected nodes that have one. */
export function problemsOf(reader: Reader, vni: number): Record<string, string> {
  return Object.fromEntries(
    reader.list(NODES).flatMap(({ name }) => {
      const problem = networkStatusOf(reader, name)?.networks[vni]?.problem;
      return problem ? [[name, problem]] : [];
    }),
  );
}
