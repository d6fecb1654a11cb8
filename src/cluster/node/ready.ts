/** Lets a node take VMs again, and brings back those that left it. */

import type { Config } from "../../model/config/config.ts";
import type { NodeRecord } from "../../model/records/node.ts";
import type { Task } from "../../model/records/task.ts";
import { stateWord } from "../../model/records/vm.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { type Plan, planReturn } from "../../policy/plans.ts";
import { VMS } from "../../store/collections.ts";
import type { Reader, Transaction } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { hostOf, inventoryOf } from "../inventory.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { untilRunning } from "../vm/outcome.ts";
import { requestStart } from "../vm/power.ts";
import { beginNodeTask, nodeInCharge, type NodeTaskKind, nodeTaskParams, settleNode } from "./domain_state.ts";
import { findNode, whyNodeIsDown } from "./find.ts";
import { countOfVms, runMoves } from "./run_moves.ts";

export function planReady(
  config: Config,
  reader: Reader,
  name: string,
  skip: (uuid: string) => boolean = () => false,
): Plan {
  const inventory = inventoryOf(config, reader);
  const away = inventory.guests.filter(({ uuid, node, leaving }) =>
    reader.get(VMS, uuid)?.lastNode === name && node !== name && leaving === null && !skip(uuid)
  );
  return planReturn(inventory, away, hostOf(reader, { ...findNode(reader, name), domainState: "ready" }));
}

/** Starts the node's VMs that are marked for it, and clears their mark. Resolves to what went wrong. */
async function autostart(task: TaskRun, name: string): Promise<string[]> {
  const { cluster, signal } = task;
  const marked = cluster.store.list(VMS).filter((vm) => vm.owner === name && vm.meta.autostart)
    .sort((a, b) => b.meta.priority - a.meta.priority);
  const results = await Promise.allSettled(marked.map(async ({ uuid }) => {
    const started = await cluster.store.allocate((transaction) => {
      task.record(transaction);
      nodeInCharge(task, transaction, name);
      const vm = transaction.get(VMS, uuid);
      if (!vm || stateWord(vm) !== "stop" || !vm.meta.autostart) return undefined;
      return requestStart(cluster, transaction, { ...vm, meta: { ...vm.meta, autostart: false } });
    });
    if (started) task.note(`Started ${(await untilRunning(cluster, started, signal)).name}`);
  }));
  return results.flatMap((result) => result.status === "rejected" ? [messageOf(result.reason)] : []);
}

export const readyTask: NodeTaskKind = {
  name: "node.ready",
  params: nodeTaskParams,
  lane: "urgent",
  resumes: true,
  async run(task, { node }) {
    try {
      // VMs that are down come before those that merely run elsewhere.
      const problems = await autostart(task, node);
      const { moved, failures, stranded } = await runMoves(task, {
        plan(transaction, skip) {
          nodeInCharge(task, transaction, node);
          return planReady(task.cluster.config, transaction.unchecked, node, skip);
        },
        awaits: (vm) => vm.move?.target === node || vm.move?.lastNode === node,
        lastNode: () => null,
      });
      problems.push(...await autostart(task, node), ...failures.values());
      problems.push(...stranded.map(({ guest, problem }) => `VM "${guest.name}" stays on ${guest.node}: ${problem}.`));
      const summary = `${node} is ready: brought back ${countOfVms(moved)}.`;
      if (problems.length === 0) return summary;
      throw new Refusal("failed", `${summary} ${[...new Set(problems)].join(" ")}`);
    } finally {
      await settleNode(task, node, "ready");
    }
  },
};

export function beginReady(cluster: Cluster, transaction: Transaction, node: NodeRecord, requestedBy: string): Task {
  return beginNodeTask(
    cluster,
    transaction,
    node,
    readyTask,
    { domainState: "unflush", reboot: null },
    requestedBy,
  );
}

/** Resolves to the task, or to null if the node is ready already. */
export function readyNode(
  cluster: Cluster,
  name: string,
  { requestedBy }: { requestedBy: string },
): Promise<Task | null> {
  return cluster.store.transact((transaction) => {
    const node = findNode(transaction, name);
    const down = whyNodeIsDown(transaction.unchecked, name);
    if (down) throw new Refusal("invalid", `Cannot make ${name} ready: it ${down}. Try again when it runs.`);
    return node.domainState === "ready" ? null : beginReady(cluster, transaction, node, requestedBy);
  });
}
