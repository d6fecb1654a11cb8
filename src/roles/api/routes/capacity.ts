/** Whether the cluster could lose a node, and evening it out. */

import { inventoryOf } from "../../../cluster/inventory.ts";
import { planClusterRebalance, rebalanceCluster } from "../../../cluster/node/rebalance.ts";
import { capacityReply, capacitySchema, planReply, planSchema } from "../replies/plan.ts";
import { taskAccepted, taskAcceptedSchema } from "../replies/task.ts";
import { route } from "../request/route.ts";

export const capacityRoutes = [
  route({
    method: "get",
    path: "/cluster/capacity",
    role: "viewer",
    summary: "Say for each node whether its VMs would fit elsewhere",
    reply: capacitySchema,
    handle: ({ cluster: { config, store } }) => capacityReply(inventoryOf(config, store)),
  }),
  route({
    method: "get",
    path: "/cluster/rebalance",
    role: "viewer",
    summary: "Show the moves that a rebalance would make",
    reply: planSchema,
    handle: ({ cluster: { config, store } }) => planReply(planClusterRebalance(config, store)),
  }),
  route({
    method: "post",
    path: "/cluster/rebalance",
    role: "operator",
    summary: "Even out the nodes by live migration",
    status: 202,
    reply: taskAcceptedSchema,
    handle: async ({ cluster, caller }) =>
      taskAccepted(cluster.store, await rebalanceCluster(cluster, { requestedBy: caller })),
  }),
];
