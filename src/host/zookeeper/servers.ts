/** Where the ZooKeeper servers are. */

import { lookup } from "node:dns/promises";
import { isIP } from "node:net";
import type { Config } from "../../model/config/config.ts";
import { nodeHostname, nodeNameOf } from "../../model/config/node_identity.ts";

export function serverHost(config: Config, coordinator: string): string {
  return isIP(coordinator) || coordinator.includes(".") ? coordinator : nodeHostname(config, "cluster", coordinator);
}

/**
 * A coordinator tries its own server first, because that one cannot fall silent without it. The others come in random
 * order, which spreads the hypervisors over them.
 */
export function serverHosts(config: Config, ownHostname: string): string[] {
  return config.cluster.coordinator_nodes
    .map((entry) => ({
      host: serverHost(config, entry),
      rank: nodeNameOf(entry) === nodeNameOf(ownHostname) ? -1 : Math.random(),
    }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ host }) => host);
}

/** Leaves out the names that do not resolve, since one server is enough. */
export async function resolveHosts(hosts: readonly string[]): Promise<string[]> {
  const results = await Promise.allSettled(hosts.map((host) => lookup(host)));
  return results.flatMap((result) => result.status === "fulfilled" ? [result.value.address] : []);
}
