/** Waits for a task, and shows its progress. */

import { Refusal } from "../model/refusal.ts";
import type { TaskAccepted, TaskReply } from "../protocol/replies/task.ts";
import type { Cli } from "./cli.ts";
import { apiPath } from "./client/api_client.ts";
import { Changes } from "./client/events.ts";
import { Progress } from "./output/progress.ts";

const FIRST_POLL_MS = 25;
const LONGEST_POLL_MS = 400;

export async function readTask(cli: Cli, id: string, how: "get" | "poll"): Promise<TaskReply> {
  const task = await cli.api[how]<TaskReply>(apiPath`/tasks/${id}`, { log: true });
  if (task.known === false) throw new Refusal("missing", `There is no task "${id}". "pvc cluster task" lists them.`);
  return task;
}

/** Resolves to the task once it has ended, however it ended. */
export async function untilTaskEnds(cli: Cli, id: string, { withLog = true } = {}): Promise<TaskReply> {
  using progress = new Progress(cli);
  using changes = new Changes(cli.api, { type: "task", name: id });
  let shown: string[] = [];
  for (let delayMs = FIRST_POLL_MS;; delayMs = Math.min(delayMs * 1.5, LONGEST_POLL_MS)) {
    const task = await readTask(cli, id, "poll");
    for (const line of task.log ?? []) if (withLog && !shown.includes(line)) progress.note(line);
    shown = task.log ?? [];
    if (task.state !== "PENDING" && task.state !== "RUNNING") return task;
    // Nearly every task is pending for a moment, which is not worth a line.
    if (task.state === "RUNNING" || delayMs === LONGEST_POLL_MS) progress.update(task.current, task.total, task.status);
    // A task that is still pending gives no event, and is looked at again so that the wait is shown.
    await changes.next(delayMs, { evenIfLive: task.state === "PENDING" && delayMs < LONGEST_POLL_MS });
  }
}

/** Prints the task's result, or throws its failure. Without `wait`, prints how to follow it. */
export async function followTask(cli: Cli, { task_id }: Pick<TaskAccepted, "task_id">, wait: boolean): Promise<void> {
  if (!wait) return cli.print(`Task ${task_id} is submitted. "pvc cluster task ${task_id}" follows it.`);
  const { state, status } = await untilTaskEnds(cli, task_id);
  if (state !== "SUCCESS") throw new Refusal("failed", status);
  cli.report({ message: status });
}
