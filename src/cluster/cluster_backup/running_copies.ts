/** Finds the VMs that run without a record, as all do after ZooKeeper has lost its data. */

import { nodeNameOf } from "../../model/config/node_identity.ts";
import { NODE_STATS, NODE_STATUS, NODES } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import { whyNodeIsDown } from "../node/find.ts";

/** The first may hold figures from before the question, and a QEMU that is busy is left out of any one. */
const KEEPALIVES = 3;
const PATIENCE_MS = 10_000;

export interface RunningCopies {
  /** By UUID. */
  nodesOf: Map<string, string[]>;
  /** The nodes that could be running anything. */
  unheard: string[];
}

export async function lookForCopies({ store, config }: Cluster): Promise<RunningCopies> {
  const { all_nodes, coordinator_nodes } = config.cluster;
  const configured = [...all_nodes, ...coordinator_nodes].filter((host) => !/^[\d.]+$|:/.test(host)).map(nodeNameOf);
  const names = [...new Set([...configured, ...store.list(NODES).map(({ name }) => name)])];
  const copies: RunningCopies = { nodesOf: new Map(), unheard: [] };
  await Promise.all(names.map(async (node) => {
    if (store.get(NODES, node)?.fence?.phase === "fenced") return;
    // A node that is set up to run no VMs has no working hypervisor either, but does not ask libvirt.
    const status = store.get(NODE_STATUS, node);
    if (status?.daemonState === "run" && !status.hostsVms && !status.checks.lbvt) return;
    const down = whyNodeIsDown(store, node);
    const first = store.entry(NODE_STATS, node)?.version ?? 0;
    const seen = new Set<string>();
    const listen = (): true | undefined => {
      const { version = first, value } = store.entry(NODE_STATS, node) ?? {};
      if (version > first + 1) { for (const uuid of Object.keys(value?.vms ?? {})) seen.add(uuid); }
      return version >= first + KEEPALIVES || undefined;
    };
    const timeoutMs = KEEPALIVES * config.timer.keepalive_interval * 1000 + PATIENCE_MS;
    if (down || !await store.waitFor(listen, { timeoutMs })) copies.unheard.push(node);
    for (const uuid of seen) copies.nodesOf.set(uuid, [...copies.nodesOf.get(uuid) ?? [], node]);
  }));
  return copies;
}
