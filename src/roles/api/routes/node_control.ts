/** Changing what a node does. PVC's CLI stops at the word "already", so only a reply with nothing to do may hold it. */

import { z } from "@hono/zod-openapi";
import { fenceNode } from "../../../cluster/node/fence.ts";
import { flushNode, planFlush } from "../../../cluster/node/flush.ts";
import { forgetNode } from "../../../cluster/node/forget.ts";
import { makePrimary, makeSecondary } from "../../../cluster/node/primary.ts";
import { planReady, readyNode } from "../../../cluster/node/ready.ts";
import { untilTaskSucceeds } from "../../../cluster/task/tasks.ts";
import type { Fence } from "../../../model/records/node.ts";
import { planReply, planSchema } from "../replies/plan.ts";
import { flag, messageSchema, route } from "../request/route.ts";

function fenceOutcome(node: string, { powerCut, recover }: Fence): string {
  const how = powerCut ? "its BMC cut its power" : "it is shut out of Ceph, but its power was not cut";
  const vms = recover ? "Its VMs start on other nodes" : "fencing.actions in the config leaves its VMs where they are";
  return `Fenced ${node}: ${how}. ${vms}.`;
}

export const nodeControlRoutes = [
  route({
    method: "post",
    path: "/node/{node}/coordinator-state",
    role: "admin",
    summary: "Make a coordinator the primary, or have it hand over",
    params: { state: z.enum(["primary", "secondary"]) },
    reply: messageSchema,
    async handle({ cluster, path: { node }, params: { state } }) {
      const successor = await (state === "primary" ? makePrimary : makeSecondary)(cluster, node);
      return {
        message: successor === null ? `${node} is already ${state}.` : `${successor} is taking over as primary.`,
      };
    },
  }),
  route({
    method: "post",
    path: "/node/{node}/domain-state",
    role: "operator",
    summary: "Move every VM off a node, or bring them back",
    params: { state: z.enum(["ready", "flush", "unflush"]), wait: flag("Answer when the task has ended") },
    reply: z.object({ message: z.string(), task_id: z.string().optional() }),
    async handle({ cluster, path: { node }, params: { state, wait }, caller, signal }) {
      const flushes = state === "flush";
      const task = await (flushes ? flushNode : readyNode)(cluster, node, { requestedBy: caller });
      if (!task) return { message: `${node} is already ${flushes ? "flushed" : "ready"}.` };
      if (wait) return { message: (await untilTaskSucceeds(cluster, task.id, { signal })).status, task_id: task.id };
      return {
        message: `${flushes ? `Flushing ${node}` : `Making ${node} ready`} in task ${task.id}.`,
        task_id: task.id,
      };
    },
  }),
  route({
    method: "get",
    path: "/node/{node}/plan",
    role: "viewer",
    summary: "Show the moves that flushing a node, or making it ready, would make",
    params: { state: z.enum(["ready", "flush"]) },
    reply: planSchema,
    handle: ({ cluster: { config, store }, path, params }) =>
      planReply((params.state === "flush" ? planFlush : planReady)(config, store, path.node)),
  }),
  route({
    method: "post",
    path: "/node/{node}/fence",
    role: "admin",
    summary: "Cut a node's power, shut it out of Ceph, and recover its VMs",
    params: { wait: flag("Answer when the node is fenced") },
    reply: messageSchema,
    async handle({ cluster, path: { node }, params: { wait }, signal }) {
      const fence = await fenceNode(cluster, node, { wait, signal });
      return { message: wait ? fenceOutcome(node, fence) : `Asked the primary to fence ${node}.` };
    },
  }),
  route({
    method: "delete",
    path: "/node/{node}",
    role: "admin",
    summary: "Forget a node whose daemon has stopped and which runs no VM",
    missing: 404,
    reply: messageSchema,
    async handle({ cluster, path: { node } }) {
      await forgetNode(cluster, node);
      return { message: `Forgot ${node}.` };
    },
  }),
];
