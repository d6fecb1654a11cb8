/** The worker: claims the tasks that are this node's to run, also those whose worker has gone. */

import type { TaskKind } from "../../cluster/task/task_kind.ts";
import { Loop } from "../../host/loop.ts";
import { randomHex } from "../../host/random.ts";
import { hasEnded, type Task } from "../../model/records/task.ts";
import { PRIMARY, TASKS, WORKERS } from "../../store/collections.ts";
import { primaryNode } from "../../store/leadership.ts";
import { Membership } from "../../store/membership.ts";
import type { Reader } from "../../store/transaction.ts";
import type { Service } from "../service.ts";
import { TaskAttempt, type WorkerWorld } from "../../cluster/task/attempt.ts";

const MAX_RUNNING = 32;
const KEPT_ENDED_TASKS = 200;

/** The node whose worker should claim a task now. Undefined if the task needs none. */
function dueOn(reader: Reader, task: Task): string | undefined {
  if (hasEnded(task)) return undefined;
  const holder = task.claim && reader.get(WORKERS, task.claim.node);
  // What a crashed attempt left on its host is best undone there.
  if (holder) return holder.token === task.claim?.token ? undefined : task.claim?.node;
  return task.node ?? primaryNode(reader);
}

/** The caller closes the world's store after `stop`, which frees the tasks for the next worker. */
export function startWorker(world: WorkerWorld, kinds: readonly TaskKind[]): Service {
  const { store, node, clock } = world;
  const membership = new Membership(store, WORKERS, node, randomHex(world.random, 8));
  const running = new Map<string, TaskAttempt>();

  const claim = (id: string): Promise<unknown> =>
    store.transact((transaction) => {
      membership.check(transaction);
      const task = transaction.get(TASKS, id);
      if (!task || dueOn(transaction, task) !== node) return;
      transaction.put(TASKS, id, {
        ...task,
        state: "running",
        status: task.state === "pending" ? "Starting" : task.status,
        claim: { node, token: membership.token },
        attempts: task.attempts + 1,
        startedAtMs: task.startedAtMs ?? clock.wallMs(),
      });
    });

  // Goes by the record and not by the reply to the claim, which may have been lost.
  const beginIfClaimed = (id: string): void => {
    const task = store.get(TASKS, id);
    if (task?.state !== "running" || task.claim?.token !== membership.token || running.has(id)) return;
    const attempt = new TaskAttempt(world, membership, task);
    running.set(id, attempt);
    void attempt.run(kinds.find((kind) => kind.name === task.name)).then(() => {
      running.delete(id);
      loop.wake();
    });
  };

  const forgetOldTasks = async (): Promise<void> => {
    const old = (reader: Reader): Task[] =>
      reader.list(TASKS).filter(hasEnded).sort((a, b) => (b.endedAtMs ?? 0) - (a.endedAtMs ?? 0)).slice(
        KEPT_ENDED_TASKS,
      );
    if (primaryNode(store) !== node || store.list(TASKS).length <= KEPT_ENDED_TASKS || old(store).length === 0) return;
    await store.transact((transaction) => old(transaction).forEach(({ id }) => transaction.delete(TASKS, id)));
  };

  const loop: Loop = new Loop(world, "Worker", async () => {
    for (const attempt of running.values()) attempt.review();
    if (!store.isCurrent) return;
    if (!membership.isHeld()) await store.transact((transaction) => membership.join(transaction));
    for (
      const task of store.list(TASKS).filter((task) => !hasEnded(task)).sort((a, b) => a.createdAtMs - b.createdAtMs)
    ) {
      if (running.size < MAX_RUNNING && !running.has(task.id) && dueOn(store, task) === node) await claim(task.id);
      beginIfClaimed(task.id);
    }
    return void await forgetOldTasks();
  });
  const unsubscribe = store.subscribe((change) => {
    if (!change || [TASKS, WORKERS, PRIMARY].some((c) => c === change.collection)) loop.wake();
  });
  loop.wake();

  return {
    async stop() {
      unsubscribe();
      await loop.stop();
      for (const attempt of running.values()) attempt.abandon("the worker is stopping");
    },
  };
}
