/**
 * Takes and checks claims. A task gets all that it asks for or nothing. These functions are safe only inside
 * `Store.allocate`, which puts them in one order with each other and with the start of every VM.
 */

import type { Claim } from "../../model/records/claim.ts";
import { Refusal } from "../../model/refusal.ts";
import { ClaimTable, type Conflict, mergeClaims, resourceOf } from "../../policy/claims.ts";
import { operationRemedy } from "../../protocol/remedies.ts";
import { CLAIMS, TASKS } from "../../store/collections.ts";
import { type Reader, Transaction } from "../../store/transaction.ts";
import { whyBelowLevel } from "../level.ts";
import type { Attempt } from "../task/task_kind.ts";
import { earlierLocksAsClaims } from "./earlier_locks.ts";
import { describeResource } from "./resources.ts";

/** The cluster level from which every node knows claims. */
export const CLAIMS_LEVEL = 2;

export function claimTable(reader: Reader): ClaimTable {
  return new ClaimTable([...reader.list(CLAIMS), ...earlierLocksAsClaims(reader)]);
}

/** The task that stands in the way of a claim. */
export function holderOf(reader: Reader, claim: Claim): string | undefined {
  return claimTable(reader).conflictWith([claim])?.task;
}

export function describeTask(reader: Reader, id: string): string {
  const task = reader.get(TASKS, id);
  return task ? `task ${id} (${task.name})` : "another request";
}

/** `action` completes "Cannot …". The claims of `task` itself are no obstacle. */
export function checkUnclaimed(reader: Reader, wanted: readonly Claim[], action: string, task?: string): void {
  const conflict = claimTable(reader).conflictWith(wanted, task);
  if (!conflict) return;
  const problem = `${describeTask(reader, conflict.task)} is working on ${describeResource(reader, conflict.claim)}`;
  throw new Refusal("invalid", `Cannot ${action}: ${problem}. Wait until that has ended.`, {
    code: "busy",
    remedy: reader.get(TASKS, conflict.task) &&
      operationRemedy("task.cancel", { task_id: conflict.task }, "stop that task"),
  });
}

export function checkLevelHasClaims(reader: Reader, action: string): void {
  const tooEarly = whyBelowLevel(reader, CLAIMS_LEVEL);
  if (tooEarly) throw new Refusal("invalid", `Cannot ${action}: ${tooEarly} first.`, { code: "upgrade-unfinished" });
}

export function checkMayClaim(reader: Reader, wanted: readonly Claim[], action: string, task?: string): void {
  checkLevelHasClaims(reader, action);
  checkUnclaimed(reader, wanted, action, task);
}

/** The one way to take claims. They are added to those that the task has, and last until it ends. */
export function takeClaims(transaction: Transaction, task: string, wanted: readonly Claim[], action: string): void {
  checkMayClaim(transaction.unchecked, wanted, action, task);
  const claims = mergeClaims([...transaction.get(CLAIMS, task)?.claims ?? [], ...wanted]);
  transaction.put(CLAIMS, task, { task, claims });
}

/** For what a task finds out that it needs only as it runs. It never waits, so no two tasks wait for each other. */
export function claimNow(
  task: Attempt,
  wanted: readonly Claim[],
  action: string,
  check: (reader: Reader) => void = () => {},
): Promise<void> {
  return task.cluster.store.allocate((transaction) => {
    task.record(transaction);
    takeClaims(transaction, task.id, wanted, action);
    check(transaction.unchecked);
  });
}

export function releaseClaims(transaction: Transaction, task: Attempt): void {
  task.record(transaction);
  transaction.delete(CLAIMS, task.id);
}

/**
 * Waits for claims, and has them for one step of a task. The task's other claims must be ones that nobody waits for.
 * If `step` throws, they stay until the task has been undone.
 */
export async function whileClaiming<T>(
  task: Attempt,
  wanted: (reader: Reader) => Claim[],
  step: () => Promise<T>,
): Promise<T> {
  const { store } = task.cluster;
  const conflictIn = (reader: Reader) => claimTable(reader).conflictWith(wanted(reader), task.id);
  const take = (transaction: Transaction): Claim[] | undefined => {
    task.record(transaction);
    if (conflictIn(transaction.unchecked)) return undefined;
    const claims = wanted(transaction.unchecked);
    const others = transaction.get(CLAIMS, task.id)?.claims
      .filter((claim) => !claims.some((one) => resourceOf(one) === resourceOf(claim)));
    takeClaims(transaction, task.id, claims, "go on");
    return others ?? [];
  };
  let others: Claim[] | undefined;
  while (!(others = await store.allocate(take))) {
    const conflict = conflictIn(store);
    if (conflict) task.progress(0, 1, describeWait(store, conflict));
    await store.waitFor(() => conflictIn(store)?.task !== conflict?.task || !conflict || undefined, {
      timeoutMs: 60_000,
      signal: task.signal,
    });
  }
  const result = await step();
  const claims = others;
  await store.transact((transaction) => {
    task.record(transaction);
    transaction.put(CLAIMS, task.id, { task: task.id, claims });
  });
  return result;
}

export function describeWait(reader: Reader, { task, claim }: Conflict): string {
  return `Waiting for ${describeTask(reader, task)}, which needs ${describeResource(reader, claim)} first`;
}
