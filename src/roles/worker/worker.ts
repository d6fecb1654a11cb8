/** The worker: starts the tasks whose turn it is on this node, also those whose runner has gone. */

import { takeClaims } from "../../cluster/claim/claims.ts";
import { lapsedEarlierLocks } from "../../cluster/claim/earlier_locks.ts";
import { schedule } from "../../cluster/claim/scheduler.ts";
import { startSweeper } from "../../cluster/storage/sweeper.ts";
import { RunningTask } from "../../cluster/task/attempt.ts";
import type { TaskKind } from "../../cluster/task/task_kind.ts";
import { endingOf, endTask } from "../../cluster/task/tasks.ts";
import { Loop } from "../../host/loop.ts";
import { randomHex } from "../../host/random.ts";
import { hasEnded, type Task } from "../../model/records/task.ts";
import type { Collection } from "../../store/collection.ts";
import {
  CLAIMS,
  CLUSTER_LEVEL,
  EARLIER_VM_LOCKS,
  NODES,
  PRIMARY,
  REQUESTS,
  TASKS,
  WORKERS,
} from "../../store/collections.ts";
import { primaryNode } from "../../store/leadership.ts";
import { Membership } from "../../store/membership.ts";
import { Store } from "../../store/store.ts";
import { type Reader, Transaction } from "../../store/transaction.ts";
import type { Service } from "../service.ts";
import { runTask, type WorkerWorld } from "./run_task.ts";

const KEPT_ENDED_TASKS = 200;

/** What the scheduler's answer can change with. */
const WATCHED: readonly Collection[] = [TASKS, CLAIMS, REQUESTS, WORKERS, NODES, PRIMARY, CLUSTER_LEVEL];

function oldTasks(reader: Reader): Task[] {
  if (reader.list(TASKS).length <= KEPT_ENDED_TASKS) return [];
  return reader.list(TASKS).filter(hasEnded).sort((a, b) => (b.endedAtMs ?? 0) - (a.endedAtMs ?? 0)).slice(
    KEPT_ENDED_TASKS,
  );
}

async function forgetOldRecords(store: Store): Promise<void> {
  // A claim outlasts its task only if the task's record was deleted by other means.
  const orphans = (): string[] => [...store.keys(CLAIMS)].filter((id) => !store.entry(TASKS, id));
  if (oldTasks(store).length + orphans().length + lapsedEarlierLocks(store).length === 0) return;
  await store.allocate((transaction) => {
    for (const { id } of oldTasks(transaction)) transaction.delete(TASKS, id);
    for (const id of orphans()) transaction.delete(CLAIMS, id);
    for (const key of lapsedEarlierLocks(store)) transaction.delete(EARLIER_VM_LOCKS, key);
  });
}

/** The caller closes the world's store after `stop`, which frees the tasks for the next worker. */
export function startWorker(world: WorkerWorld, kinds: readonly TaskKind[]): Service {
  const { store, node, clock } = world;
  const membership = new Membership(store, WORKERS, node, randomHex(world.random, 8));
  const running = new Map<string, RunningTask>();

  // An earlier attempt in this very process has to stop first, unless an admin will not wait for that.
  const nextTurn = (reader: Reader) =>
    schedule(reader, kinds).flatMap((turn) => "node" in turn ? turn : [])
      .find(({ task, node: due }) => due === node && (!running.has(task.id) || task.givenUp));

  function takeNext(transaction: Transaction): void {
    membership.check(transaction);
    const turn = nextTurn(transaction.unchecked);
    if (!turn) return;
    const { task, claims, refusal } = turn;
    if (refusal) return endTask(world, transaction, task, endingOf(refusal, task));
    if (claims) takeClaims(transaction, task.id, claims, "start the task");
    transaction.put(TASKS, task.id, {
      ...task,
      state: "running",
      status: task.state === "pending" ? "Starting" : task.status,
      worker: { node, token: membership.token },
      attempts: task.attempts + 1,
      startedAtMs: task.startedAtMs ?? clock.wallMs(),
    });
  }

  // Goes by the records, and not by the reply to `takeNext`, which may have been lost.
  function beginTaken(): void {
    for (const now of store.list(TASKS)) {
      const { id, attempts } = now;
      if (now.state !== "running" || now.worker?.token !== membership.token || running.get(id)?.attempts === attempts) {
        continue;
      }
      const attempt = new RunningTask(world, now);
      running.set(id, attempt);
      const task: Task = { ...now, attempts: attempts - 1, state: attempts === 1 ? "pending" : "running" };
      void runTask({ world, running: attempt, task }, kinds.find((kind) => kind.name === task.name)).then(() => {
        if (running.get(id) === attempt) running.delete(id);
        loop.wake();
      });
    }
  }

  const loop: Loop = new Loop(world, "Worker", async () => {
    if (!store.isCurrent) return;
    if (!membership.hasJoined()) await store.transact((transaction) => membership.join(transaction));
    beginTaken();
    if (!nextTurn(store)) return void (primaryNode(store) === node && await forgetOldRecords(store));
    await store.allocate(takeNext);
    return 0;
  });
  const unsubscribe = store.subscribe((change) => {
    if (!change || WATCHED.includes(change.collection)) loop.wake();
  });
  loop.wake();
  const sweeper = startSweeper(world);

  return {
    async stop() {
      unsubscribe();
      sweeper.stop();
      await loop.stop();
      for (const attempt of running.values()) attempt.abandon();
    },
  };
}
