/** What flushing a node and making it ready have in common: each is one task, and a later one replaces it. */

import { z } from "zod";
import type { NodeRecord } from "../../model/records/node.ts";
import { hasEnded, type Task } from "../../model/records/task.ts";
import { Refusal } from "../../model/refusal.ts";
import { NODES, TASKS } from "../../store/collections.ts";
import type { Reader, Transaction } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import type { TaskKind, TaskRun } from "../task/task_kind.ts";
import { addTask } from "../task/tasks.ts";
import { findNode } from "./find.ts";

export type NodeTaskKind = TaskKind<{ node: string }>;

export const nodeTaskParams = z.object({ node: z.string() });

/** Sets the node's state and adds the task that acts on it. If such a task is at work already, that one is returned. */
export function beginNodeTask(
  cluster: Cluster,
  transaction: Transaction,
  node: NodeRecord,
  kind: NodeTaskKind,
  changes: Pick<NodeRecord, "domainState" | "reboot">,
  requestedBy: string,
): Task {
  const earlier = node.task === null ? undefined : transaction.unchecked.get(TASKS, node.task);
  const goesOn = earlier?.name === kind.name && !hasEnded(earlier) && node.domainState === changes.domainState;
  const task = goesOn ? earlier : addTask(cluster, transaction, kind, { node: node.name }, { requestedBy });
  transaction.put(NODES, node.name, { ...node, ...changes, task: task.id });
  return task;
}

/** The node, as long as this task is still the one in charge of it. */
export function nodeInCharge(task: TaskRun, transaction: Transaction, name: string): NodeRecord {
  const node = findNode(transaction, name);
  if (node.task === task.id) return node;
  throw new Refusal("failed", `Stopped, because ${name} has been ${node.fence ? "fenced" : "given another request"}.`);
}

/** Leaves the node in a lasting state, however the task ended. */
export function settleNode(task: TaskRun, name: string, domainState: "ready" | "flushed"): Promise<void> {
  return task.cluster.store.transact((transaction) => {
    task.record(transaction);
    const node = transaction.get(NODES, name);
    if (node?.task === task.id) transaction.put(NODES, name, { ...node, domainState });
  });
}

/** The node in a lasting state, if its task has ended without settling it, as when it is cancelled before it begins. */
export function settledAfterItsTask(reader: Reader, name: string): NodeRecord | undefined {
  const node = reader.get(NODES, name);
  if (node?.domainState !== "flush" && node?.domainState !== "unflush") return undefined;
  const task = node.task === null ? undefined : reader.get(TASKS, node.task);
  if (task && !hasEnded(task)) return undefined;
  return { ...node, domainState: node.domainState === "flush" ? "flushed" : "ready" };
}
