/** What a kind of task is, and what one that is being run is given. */

import { z } from "zod";
import type { Hypervisor } from "../../host/hypervisor/hypervisor.ts";
import type { Claim } from "../../model/records/claim.ts";
import type { LedgerEntry } from "../../model/records/ledger.ts";
import type { Task } from "../../model/records/task.ts";
import { Refusal } from "../../model/refusal.ts";
import { TASKS } from "../../store/collections.ts";
import { type Reader, Transaction } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";

/** One process's attempt at a task. */
export interface Attempt {
  readonly id: string;
  /** Its `ceph` refuses every call once another process has taken the task over. */
  readonly cluster: Cluster;
  /** Aborted when the task is cancelled or this process has lost it. While it is being undone, only by the second. */
  readonly signal: AbortSignal;
  /** What was last saved, by this attempt or an earlier one. */
  readonly checkpoint: unknown;
  /** Stores what a later attempt must know in order to go on, and takes what `keeping` picks out of the ledger. */
  save(checkpoint: unknown, keeping?: (entry: LedgerEntry) => boolean): Promise<void>;
  /** Reports the present stage. It is cheap to call often: only the newest report is written. */
  progress(current: number, total: number, status: string): void;
  /** Adds a line to the task's log. */
  note(line: string): void;
  /** The task's record. The transaction then commits only while this attempt has the task. */
  record(transaction: Transaction): Task;
}

/** A worker's attempt. */
export interface TaskRun extends Attempt {
  /** The node that this worker is on. */
  readonly node: string;
  readonly hypervisor: Hypervisor;
  readonly secrets: Readonly<Record<string, string>>;
}

/** Each lane has slots of its own, so that evacuation never waits behind the copying of data. */
export type Lane = "urgent" | "ordinary" | "bulk";

export interface TaskKind<Params = unknown> {
  readonly name: string;
  readonly params: z.ZodType<Params>;
  /** Left out, it is `ordinary`. */
  readonly lane?: Lane;
  /** What it needs before it starts. A `Refusal` fails the task. Only a kind that touches no storage leaves this out. */
  claims?(reader: Reader, params: NoInfer<Params>, node: string | null): Claim[];
  /** After a crash or an outage, `run` is called again. Otherwise the task is undone, unless it must finish. */
  readonly resumes?: boolean;
  /** It can run only on the node that it was sent to, and ends if that node is fenced or removed. */
  readonly needsItsNode?: boolean;
  /** Resolves to the closing message. However it ends, what is still in its ledger is undone. */
  run(task: TaskRun, params: Params): Promise<string>;
}

/** Infers the parameters' type from their schema. */
export const taskKind = <Params>(kind: TaskKind<Params>): TaskKind<Params> => kind;

export function changeTask(transaction: Transaction, task: Attempt, changes: Partial<Task>): void {
  transaction.put(TASKS, task.id, { ...task.record(transaction), ...changes });
}

/** The next change cannot be undone. From here on the task outlasts crashes and outages, and cannot be cancelled. */
export function commitToFinishing(transaction: Transaction, task: Attempt): void {
  const { cancelRequested, mustFinish } = task.record(transaction);
  if (cancelRequested && !mustFinish) throw cancelled();
  changeTask(transaction, task, { mustFinish: true });
}

export function mustFinish(task: Attempt): Promise<void> {
  return task.cluster.store.transact((transaction) => commitToFinishing(transaction, task));
}

export const cancelled = (): Refusal => new Refusal("failed", "Cancelled", { code: "cancelled" });
