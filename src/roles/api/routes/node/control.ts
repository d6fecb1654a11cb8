/** Changing what a node does. PVC's CLI stops at the word "already", so only a reply with nothing to do may hold it. */

import { fenceNode } from "../../../../cluster/node/fence.ts";
import { flushNode, planFlush } from "../../../../cluster/node/flush.ts";
import { forgetNode } from "../../../../cluster/node/forget.ts";
import { makePrimary, makeSecondary } from "../../../../cluster/node/primary.ts";
import { planReady, readyNode } from "../../../../cluster/node/ready.ts";
import { untilTaskSucceeds } from "../../../../cluster/task/tasks.ts";
import type { Fence } from "../../../../model/records/node.ts";
import { planReply } from "../../replies/plan.ts";
import { implement } from "../../request/route.ts";

function fenceOutcome(node: string, { powerCut, recover }: Fence): string {
  const how = powerCut ? "its BMC cut its power" : "it is shut out of Ceph, but its power was not cut";
  const vms = recover ? "Its VMs start on other nodes" : "fencing.actions in the config leaves its VMs where they are";
  return `Fenced ${node}: ${how}. ${vms}.`;
}

export const nodeControlRoutes = [
  implement("node.coordinator-state.set", async ({ cluster, path: { node }, params: { state } }) => {
    const successor = await (state === "primary" ? makePrimary : makeSecondary)(cluster, node);
    return {
      message: successor === null ? `${node} is already ${state}.` : `${successor} is taking over as primary.`,
    };
  }),
  implement("node.domain-state.set", async ({ cluster, path: { node }, params: { state, wait }, caller, signal }) => {
    const flushes = state === "flush";
    const task = await (flushes ? flushNode : readyNode)(cluster, node, { requestedBy: caller });
    if (!task) return { message: `${node} is already ${flushes ? "flushed" : "ready"}.` };
    if (wait) return { message: (await untilTaskSucceeds(cluster, task.id, { signal })).status, task_id: task.id };
    return {
      message: `${flushes ? `Flushing ${node}` : `Making ${node} ready`} in task ${task.id}.`,
      task_id: task.id,
    };
  }),
  implement(
    "node.domain-state.plan",
    ({ cluster: { config, store }, path, params }) =>
      planReply((params.state === "flush" ? planFlush : planReady)(config, store, path.node)),
  ),
  implement("node.fence", async ({ cluster, path: { node }, params: { wait }, signal }) => {
    const fence = await fenceNode(cluster, node, { wait, signal });
    return { message: wait ? fenceOutcome(node, fence) : `Asked the primary to fence ${node}.` };
  }),
  implement("node.forget", async ({ cluster, path: { node } }) => {
    await forgetNode(cluster, node);
    return { message: `Forgot ${node}.` };
  }),
];
