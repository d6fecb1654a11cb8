/** Waits for a task, and shows its progress. */

import { Refusal } from "../model/refusal.ts";
import { isRefusal, refusalOfTask } from "../protocol/refusals.ts";
import type { DoneOrSubmitted } from "../protocol/replies/message.ts";
import type { TaskAccepted, TaskReply } from "../protocol/replies/task.ts";
import type { Cli } from "./cli.ts";
import { type CallOptions, POLL } from "./client/api_client.ts";
import { Changes } from "./client/events.ts";
import { Progress } from "./output/progress.ts";

const FIRST_POLL_MS = 25;
const LONGEST_POLL_MS = 400;

const howToFollow = (id: string): string => `"pvc cluster task ${id}" follows it.`;

export async function readTask(cli: Cli, id: string, options?: CallOptions): Promise<TaskReply> {
  const task = await cli.api.call("task.get", { task_id: id, log: true }, options);
  if (task.known === false) throw new Refusal("missing", `There is no task "${id}". "pvc cluster task" lists them.`);
  return task;
}

/** Reads the task through a change of primary. Whatever happens, the user learns which task it is. */
async function pollTask(cli: Cli, id: string, progress: Progress): Promise<TaskReply> {
  let isLost = false;
  const onRetry = (): void => {
    if (!isLost) progress.note(`The API does not answer. Reconnecting, to go on following task ${id}.`);
    isLost = true;
  };
  try {
    const task = await readTask(cli, id, { ...POLL, onRetry });
    if (isLost) progress.note("Connected again.");
    return task;
  } catch (error) {
    if (!isRefusal(error, "unavailable")) throw error;
    throw new Refusal("unavailable", `${error.message}\nTask ${id} may still be running. ${howToFollow(id)}`);
  }
}

/** Resolves to the task once it has ended, however it ended. */
export async function untilTaskEnds(cli: Cli, id: string, { withLog = true } = {}): Promise<TaskReply> {
  using progress = new Progress(cli);
  using changes = new Changes(cli.api, { type: "task", name: id });
  let shown: string[] = [];
  for (let delayMs = FIRST_POLL_MS;; delayMs = Math.min(delayMs * 1.5, LONGEST_POLL_MS)) {
    const task = await pollTask(cli, id, progress);
    for (const line of task.log ?? []) if (withLog && !shown.includes(line)) progress.note(line);
    shown = task.log ?? [];
    if (task.state !== "PENDING" && task.state !== "RUNNING") return task;
    // Nearly every task is pending for a moment, which is not worth a line.
    if (task.state === "RUNNING" || delayMs === LONGEST_POLL_MS) progress.update(task.current, task.total, task.status);
    // A task that is still pending gives no event, and is looked at again so that the wait is shown.
    await changes.next(delayMs, { evenIfLive: task.state === "PENDING" && delayMs < LONGEST_POLL_MS });
  }
}

export async function untilTaskSucceeds(cli: Cli, id: string, options?: { withLog: boolean }): Promise<TaskReply> {
  const task = await untilTaskEnds(cli, id, options);
  if (task.state !== "SUCCESS") throw refusalOfTask(task);
  return task;
}

/** Prints the task's result, or throws its failure. Without `wait`, prints how to follow it. */
export async function followTask(cli: Cli, { task_id }: Pick<TaskAccepted, "task_id">, wait: boolean): Promise<void> {
  if (!wait) return cli.print(`Task ${task_id} is submitted. ${howToFollow(task_id)}`);
  cli.report({ message: (await untilTaskSucceeds(cli, task_id)).status });
}

/**
 * For an operation that was asked not to wait. It prints what that would have answered: the task's log and result.
 * PVC and earlier releases wait all the same, and name no task.
 */
export async function followToAnswer(cli: Cli, reply: DoneOrSubmitted): Promise<void> {
  if (reply.task_id === undefined) return cli.report(reply);
  const task = await untilTaskSucceeds(cli, reply.task_id, { withLog: false });
  cli.report({ message: [...task.log ?? [], task.status].join("\n") });
}
