/** Reading nodes. */

import { findNode } from "../../../../cluster/node/find.ts";
import { readNodeLog } from "../../../../cluster/node/log.ts";
import { censoredLog } from "../../access/node_log.ts";
import { limitTest, named, nonEmpty } from "../../request/matching.ts";
import { nodeReplies } from "../../replies/node.ts";
import { type CallOf, implement } from "../../request/route.ts";

const STATES = ["daemon_state", "coordinator_state", "domain_state"] as const;

function stateOf({ cluster, path }: CallOf<"node.get">, key: typeof STATES[number]): string {
  const { name } = findNode(cluster.store, path.node);
  return nodeReplies(cluster).find((node) => node.name === name)?.[key] ?? "";
}

export const nodeRoutes = [
  implement("node.list", ({ cluster, params }) => {
    const matches = limitTest(params.limit);
    const asked = STATES.filter((key) => params[key]);
    const nodes = nodeReplies(cluster).filter((node) =>
      matches(node.name) && (asked.length === 0 || asked.some((key) => node[key] === params[key]))
    );
    return nonEmpty(nodes, "No node matches.");
  }),
  implement("node.get", ({ cluster, path }) => {
    const nodes = named(nodeReplies(cluster), path.node, (node) => node.name);
    if (nodes.length === 0) findNode(cluster.store, path.node);
    return nodes;
  }),
  implement("node.log.get", async ({ cluster, path, params, role }) => {
    const whole = await readNodeLog(cluster, path.node, params.lines);
    const lines = role === "admin" ? whole : censoredLog(whole);
    return { name: path.node, data: params.exact && lines !== "" ? `${lines}\n` : lines };
  }),
  implement("node.daemon-state.get", (call) => ({ name: call.path.node, daemon_state: stateOf(call, "daemon_state") })),
  implement(
    "node.coordinator-state.get",
    (call) => ({ name: call.path.node, coordinator_state: stateOf(call, "coordinator_state") }),
  ),
  implement("node.domain-state.get", (call) => ({ name: call.path.node, domain_state: stateOf(call, "domain_state") })),
];
