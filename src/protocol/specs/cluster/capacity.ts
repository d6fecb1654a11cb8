/** Whether the cluster could lose a node, and evening it out. */

import { capacitySchema, planSchema } from "../../replies/plan.ts";
import { spec } from "../../spec.ts";
import { AS_TASK } from "../parts.ts";

export const capacitySpecs = [
  spec({
    id: "cluster.capacity.get",
    method: "get",
    path: "/cluster/capacity",
    role: "viewer",
    summary: "Say for each node whether its VMs would fit elsewhere",
    reply: capacitySchema,
  }),
  spec({
    id: "cluster.rebalance.plan",
    method: "get",
    path: "/cluster/rebalance",
    role: "viewer",
    summary: "Show the moves that a rebalance would make",
    reply: planSchema,
  }),
  spec({
    id: "cluster.rebalance",
    method: "post",
    path: "/cluster/rebalance",
    role: "operator",
    summary: "Even out the nodes by live migration",
    ...AS_TASK,
  }),
] as const;
