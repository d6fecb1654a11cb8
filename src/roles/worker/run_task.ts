/** Takes one task from a worker's start on it to its end: bar whoever had it, work, undo what is left, and record. */

import { isAwayFromItsNode, willRun } from "../../cluster/claim/scheduler.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import { ofType } from "../../cluster/ledger/ledger.ts";
import { undo } from "../../cluster/ledger/undo.ts";
import { RunningTask } from "../../cluster/task/attempt.ts";
import { type Attempt, cancelled, type TaskKind } from "../../cluster/task/task_kind.ts";
import { type Ending, endingOf, endTask } from "../../cluster/task/tasks.ts";
import { sleep } from "../../host/clock.ts";
import type { Hypervisor } from "../../host/hypervisor/hypervisor.ts";
import type { Task } from "../../model/records/task.ts";
import { isUnavailable, messageOf, Refusal } from "../../model/refusal.ts";

export interface WorkerWorld extends Cluster {
  hypervisor: Hypervisor;
}

/** A task that has lost this many workers may be what kills them. */
const MAX_ATTEMPTS = 5;
const UNDO_TRIES = 5;
/** How long a command to Ceph's monitors is given to take effect. */
const MONITOR_COMMAND_MS = 15_000;
const RETRY_MS = 2000;

interface Job {
  world: WorkerWorld;
  running: RunningTask;
  /** The record as it was before this worker took it. */
  task: Task;
}

/** Repeats `work` while `mayRetry` accepts its error, and says meanwhile what it waits for. */
async function retrying<T>(
  attempt: Attempt,
  work: () => Promise<T>,
  mayRetry: (error: unknown, tries: number) => boolean,
) {
  const { clock, store } = attempt.cluster;
  for (let tries = 1;; tries++) {
    try {
      return await work();
    } catch (error) {
      if (attempt.signal.aborted || !mayRetry(error, tries)) throw error;
      attempt.progress(0, 1, `Trying again: ${messageOf(error)}`);
      await sleep(clock, RETRY_MS, attempt.signal);
      await store.waitFor(() => true, { timeoutMs: 600_000, signal: attempt.signal });
    }
  }
}

/** Whoever had the task may only seem dead, and its calls may still be on their way to Ceph. */
async function barEarlierClients({ world, running, task }: Job): Promise<void> {
  if (task.cephClients.length === 0) return;
  const changesOsds = task.ledger.some(ofType("new-osds", "drained-osds"));
  await retrying(running.attempt("undo"), async () => {
    for (const client of task.cephClients) await world.ceph.fencing.barClient(client);
    // The monitors obey a barred client, so what it has already sent must land before anything is undone.
    if (changesOsds && !task.givenUp) await sleep(world.clock, MONITOR_COMMAND_MS, running.lost);
    await running.write({ cephClients: [] });
  }, () => !task.givenUp);
}

function whyNotRun({ world, task }: Job, kind: TaskKind | undefined): Refusal {
  const failed = (message: string): Refusal => new Refusal("failed", message);
  if (task.givenUp && task.mustFinish) {
    return new Refusal("failed", "Given up half way: what it was changing may be damaged.", { code: "cancelled" });
  }
  if (task.cancelRequested) return cancelled();
  if (task.byRequest) return failed(`The request was cut off on ${task.node} before it had finished.`);
  if (!kind) return failed(`The worker on ${world.node} does not understand the task ${task.name}. Upgrade it.`);
  if (isAwayFromItsNode(task, kind, world.node)) return failed(`Its node ${task.node} was fenced or removed.`);
  return failed("The task's worker stopped before it had finished.");
}

async function work(job: Job, kind: TaskKind | undefined): Promise<string> {
  const { world: { node, hypervisor }, running, task } = job;
  await barEarlierClients(job);
  const params = kind?.params.safeParse(task.params);
  if (!kind || !params?.success) throw whyNotRun(job, undefined);
  if (!willRun(task, kind, node) || (task.attempts >= MAX_ATTEMPTS && !task.mustFinish)) throw whyNotRun(job, kind);
  const run = Object.assign(running.attempt("work"), { node, hypervisor, secrets: task.secrets });
  const mayRetry = (error: unknown, tries: number): boolean =>
    isUnavailable(error) && (!!running.latest?.mustFinish || (!!kind.resumes && tries < MAX_ATTEMPTS));
  return await retrying(run, () => kind.run(run, params.data), mayRetry);
}

/** An outage only puts it off: the task's claims keep others from what is half done. Resolves to what is left, if any. */
function undoLedger({ running, task }: Job): Promise<string | undefined> {
  const attempt = running.attempt("undo");
  const mayRetry = (error: unknown, tries: number): boolean =>
    !task.givenUp && (isUnavailable(error) || tries < UNDO_TRIES);
  return retrying(attempt, () => undo(attempt), mayRetry).then(() => undefined, messageOf);
}

/** Never rejects. */
export async function runTask(job: Job, kind: TaskKind | undefined): Promise<void> {
  const { world, world: { store, log, clock }, running, task } = job;
  log.info(`Task ${task.id} (${task.name}): attempt ${task.attempts + 1}`);
  let ending = await work(job, kind).then(
    (status): Ending => ({ state: "succeeded", status }),
    (error) => endingOf(running.isCancelled && !task.givenUp ? cancelled() : error, task),
  );
  const leftOver = await undoLedger(job);
  const result = running.latest?.result;
  if (ending.state === "failed" && result !== undefined) ending = { state: "succeeded", status: result };
  // The ledger of a task that is lost is for its next runner to undo.
  if (leftOver && !running.lost.aborted) {
    const line = `\nWhat it had made could not all be removed: ${leftOver}`;
    ending.status += line;
    if (ending.statusForAdmins) ending.statusForAdmins += line;
  }
  while (!running.lost.aborted) {
    const end = store.transact((transaction) => endTask(world, transaction, running.record(transaction), ending));
    if (await end.then(() => true, () => false)) break;
    await sleep(clock, RETRY_MS, running.lost);
  }
  log.info(`Task ${task.id} (${task.name}): ${ending.status}`);
  running.abandon();
}
