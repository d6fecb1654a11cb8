/** Evens out the nodes, and separates the VMs of each anti-affinity group, by live migration alone. */

import { z } from "zod";
import type { Config } from "../../model/config/config.ts";
import type { Task } from "../../model/records/task.ts";
import { Refusal } from "../../model/refusal.ts";
import { type Plan, planRebalance } from "../../policy/plans.ts";
import { VMS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { inventoryOf } from "../inventory.ts";
import type { TaskKind } from "../task/task_kind.ts";
import { submitTask } from "../task/tasks.ts";
import { countOfVms, runMoves } from "./run_moves.ts";

export function planClusterRebalance(
  config: Config,
  reader: Reader,
  skip: (uuid: string) => boolean = () => false,
): Plan {
  const inventory = inventoryOf(config, reader);
  const movable = inventory.guests.filter(({ uuid }) => {
    const vm = reader.get(VMS, uuid);
    return vm?.wanted === "start" && !vm.move && vm.meta.migrationMethod !== "shutdown" && !skip(uuid);
  });
  return planRebalance(inventory, movable);
}

export const rebalanceTask: TaskKind<{ scope: "cluster" }> = {
  name: "cluster.rebalance",
  params: z.object({ scope: z.literal("cluster") }),
  resumes: true,
  async run(task) {
    const { moved, failures } = await runMoves(task, {
      plan: (transaction, skip) => planClusterRebalance(task.cluster.config, transaction.unchecked, skip),
      awaits: () => false,
      lastNode: (vm) => vm.lastNode,
      forceLive: true,
    });
    const summary = `Rebalanced the cluster: moved ${countOfVms(moved)}.`;
    if (failures.size === 0) return summary;
    throw new Refusal("failed", `${summary} ${[...failures.values()].join(" ")}`);
  },
};

export function rebalanceCluster(cluster: Cluster, { requestedBy }: { requestedBy: string }): Promise<Task> {
  return submitTask(cluster, rebalanceTask, { scope: "cluster" }, { requestedBy });
}
