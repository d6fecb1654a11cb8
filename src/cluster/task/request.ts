/**
 * Runs a task in the process that was asked, for work that needs the request's body or owes it an answer. It has claims
 * and a ledger like any other task. If this process dies or loses Ceph, a worker takes the task over.
 */

import { sleep } from "../../host/clock.ts";
import type { Claim } from "../../model/records/claim.ts";
import type { Task } from "../../model/records/task.ts";
import { isUnavailable, messageOf, Refusal } from "../../model/refusal.ts";
import { CLAIMS, REQUESTS, TASKS } from "../../store/collections.ts";
import { type Reader, Transaction } from "../../store/transaction.ts";
import { claimTable, takeClaims } from "../claim/claims.ts";
import type { Cluster } from "../cluster.ts";
import { undo } from "../ledger/undo.ts";
import { RunningTask } from "./attempt.ts";
import { type Attempt, cancelled } from "./task_kind.ts";
import { newTask } from "./tasks.ts";

const RETRY_MS = 1000;

export interface RequestedWork {
  /** A task that may come to `mustFinish` needs a kind of this name, for a worker to finish it. */
  name: string;
  params: Record<string, unknown>;
  requestedBy: string;
  /** Completes "Cannot …". */
  action: string;
  /** Called in the transaction that takes them. It may also check what has to be so before the work begins. */
  claims(reader: Reader): Claim[];
  /** How long to wait for the claims. Left out, the request is refused if they are not free. */
  patienceMs?: number;
}

/** While the request's record stands, no worker touches the task. It must not outlast the work. */
async function leaveToWorker({ store, clock }: Cluster, id: string, sessionNumber: number): Promise<void> {
  while (store.sessionNumber === sessionNumber && !store.isClosed) {
    const leave = store.transact((transaction) => transaction.delete(REQUESTS, id));
    if (await leave.then(() => true, () => false)) return;
    await sleep(clock, RETRY_MS);
  }
}

async function begin(cluster: Cluster, request: RequestedWork): Promise<Task> {
  const { store, clock, node } = cluster;
  const { name, params, requestedBy, action, claims, patienceMs } = request;
  if (patienceMs) {
    await store.waitFor(() => !claimTable(store).conflictWith(claims(store)) || undefined, { timeoutMs: patienceMs });
  }
  const task: Task = {
    ...newTask(cluster, store, name, params, { requestedBy }),
    node,
    byRequest: true,
    state: "running",
    status: "Starting",
    attempts: 1,
    startedAtMs: clock.wallMs(),
  };
  let { sessionNumber } = store;
  try {
    await store.allocate((transaction) => {
      sessionNumber = store.sessionNumber;
      takeClaims(transaction, task.id, claims(transaction.unchecked), action);
      transaction.put(TASKS, task.id, task);
      transaction.put(REQUESTS, task.id, {});
    });
  } catch (error) {
    // It may have been written all the same.
    if (isUnavailable(error)) void leaveToWorker(cluster, task.id, sessionNumber);
    throw error;
  }
  return task;
}

/** Resolves to whether the task is gone, with all that was in its ledger. */
async function end({ store }: Cluster, running: RunningTask): Promise<boolean> {
  const forget = (transaction: Transaction): boolean => {
    if (running.record(transaction).ledger.length > 0) return false;
    for (const collection of [TASKS, CLAIMS, REQUESTS]) transaction.delete(collection, running.id);
    return true;
  };
  if (await store.transact(forget)) return true;
  await undo(running.attempt("undo"));
  return await store.transact(forget);
}

export async function runInRequest<T>(
  cluster: Cluster,
  request: RequestedWork,
  work: (task: Attempt) => Promise<T>,
): Promise<T> {
  const running = new RunningTask(cluster, await begin(cluster, request));
  const { sessionNumber } = cluster.store;
  let isOver = true;
  try {
    return await work(running.attempt("work"));
  } catch (error) {
    if (running.isCancelled) throw cancelled();
    if (!isUnavailable(error) || !running.latest?.mustFinish) throw error;
    isOver = false;
    throw new Refusal("unavailable", `${messageOf(error)} Task ${running.id} finishes the work when it can.`);
  } finally {
    const isGone = isOver && await end(cluster, running).catch(() => false);
    running.abandon();
    if (!isGone) void leaveToWorker(cluster, running.id, sessionNumber);
  }
}

/** Passes a request's body on. A client that has gone silent must not keep a cancelled task from ending. */
export async function* whileWanted(task: Attempt, chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const iterator = chunks[Symbol.asyncIterator]();
  let stopWaiting = (_reason: unknown): void => {};
  const onAbort = (): void => stopWaiting(task.signal.reason);
  task.signal.addEventListener("abort", onAbort);
  try {
    for (;;) {
      task.signal.throwIfAborted();
      const next = await new Promise<IteratorResult<Uint8Array>>((resolve, reject) => {
        stopWaiting = reject;
        iterator.next().then(resolve, reject);
      });
      if (next.done) return;
      yield next.value;
    }
  } finally {
    task.signal.removeEventListener("abort", onAbort);
    void iterator.return?.().catch(() => {});
  }
}
