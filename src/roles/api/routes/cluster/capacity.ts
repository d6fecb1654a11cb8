/** Whether the cluster could lose a node, and evening it out. */

import { inventoryOf } from "../../../../cluster/inventory.ts";
import { planClusterRebalance, rebalanceCluster } from "../../../../cluster/node/rebalance.ts";
import { capacityReply, planReply } from "../../replies/plan.ts";
import { taskAccepted } from "../../replies/task.ts";
import { implement } from "../../request/route.ts";

export const capacityRoutes = [
  implement("cluster.capacity.get", ({ cluster: { config, store } }) => capacityReply(inventoryOf(config, store))),
  implement(
    "cluster.rebalance.plan",
    ({ cluster: { config, store } }) => planReply(planClusterRebalance(config, store)),
  ),
  implement(
    "cluster.rebalance",
    async ({ cluster, caller }) =>
      taskAccepted(cluster.store, await rebalanceCluster(cluster, { requestedBy: caller })),
  ),
];
