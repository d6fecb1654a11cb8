/** What each task that is not being run waits for, as users are shown it. */

import { hasEnded, type Task } from "../../model/records/task.ts";
import { CLAIMS, CLUSTER_LEVEL, NODES, PRIMARY, REQUESTS, TASKS, VMS, WORKERS } from "../../store/collections.ts";
import { derived } from "../../store/derived.ts";
import { Store } from "../../store/store.ts";
import { schedule } from "../claim/scheduler.ts";
import { isBeingRun } from "./runner.ts";
import { TASK_KINDS } from "./task_kinds.ts";

const waits = derived(
  [TASKS, CLAIMS, REQUESTS, WORKERS, NODES, PRIMARY, CLUSTER_LEVEL, VMS],
  ({ store }: { store: Store }) =>
    new Map(schedule(store, TASK_KINDS).flatMap((turn) => "waitsFor" in turn ? [[turn.task.id, turn.waitsFor]] : [])),
);

export function whatTaskWaitsFor(store: Store, task: Task): string | undefined {
  return hasEnded(task) || isBeingRun(store, task) ? undefined : waits({ store }).get(task.id);
}
