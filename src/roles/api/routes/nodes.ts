/** Reading nodes. */

import { z } from "@hono/zod-openapi";
import { findNode } from "../../../cluster/node/find.ts";
import { readNodeLog } from "../../../cluster/node/log.ts";
import { limitTest, named, nonEmpty } from "../request/matching.ts";
import { nodeReplies, nodeReplySchema } from "../replies/node.ts";
import { flag, route } from "../request/route.ts";

const STATES = ["daemon_state", "coordinator_state", "domain_state"] as const;

export const nodeRoutes = [
  route({
    method: "get",
    path: "/node",
    role: "viewer",
    summary: "List the nodes that match the limit and any of the states",
    params: {
      limit: z.string().optional().describe("A regular expression for the name"),
      daemon_state: z.enum(["init", "run", "shutdown", "stop", "dead", "fenced"]).optional(),
      coordinator_state: z.enum(["primary", "secondary", "takeover", "relinquish", "client"]).optional(),
      domain_state: z.enum(["ready", "flush", "flushed", "unflush", "fence-flush"]).optional(),
    },
    reply: z.array(nodeReplySchema),
    handle({ cluster, params }) {
      const matches = limitTest(params.limit);
      const asked = STATES.filter((key) => params[key]);
      const nodes = nodeReplies(cluster).filter((node) =>
        matches(node.name) && (asked.length === 0 || asked.some((key) => node[key] === params[key]))
      );
      return nonEmpty(nodes, "No node matches.");
    },
  }),
  route({
    method: "get",
    path: "/node/{node}",
    role: "viewer",
    summary: "Show a node, as a list",
    reply: z.array(nodeReplySchema),
    handle({ cluster, path }) {
      const nodes = named(nodeReplies(cluster), path.node, (node) => node.name);
      if (nodes.length === 0) findNode(cluster.store, path.node);
      return nodes;
    },
  }),
  route({
    method: "get",
    path: "/node/{node}/log",
    role: "viewer",
    summary: "Show the end of what a node's daemons have logged",
    params: {
      lines: z.int().min(0).default(10).describe("How many of the last lines"),
      exact: flag("Keep the line feed of the last line"),
    },
    missing: 400,
    reply: z.object({ name: z.string(), data: z.string() }),
    async handle({ cluster, path, params }) {
      const lines = await readNodeLog(cluster, path.node, params.lines);
      return { name: path.node, data: params.exact && lines !== "" ? `${lines}\n` : lines };
    },
  }),
  ...STATES.map((key) =>
    route({
      method: "get",
      path: `/node/{node}/${key.replace("_", "-")}` as "/node/{node}/state",
      role: "viewer",
      summary: `Show a node's ${key.replace("_", " ")}`,
      reply: z.object({ name: z.string(), [key]: z.string() }),
      handle({ cluster, path }) {
        const { name } = findNode(cluster.store, path.node);
        return { name, [key]: nodeReplies(cluster).find((node) => node.name === name)?.[key] ?? "" };
      },
    })
  ),
];
