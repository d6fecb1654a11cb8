/** `pvc cluster task`. */

import { Refusal } from "../../model/refusal.ts";
import { type Cli, Exit } from "../cli.ts";
import { command, type Group, noWaitOption, waitOption } from "../command.ts";
import { readTask, untilTaskEnds } from "../follow_task.ts";
import { formatOption, LIST_FORMATS, show, showList } from "../output/format.ts";
import { stateCell } from "../output/states.ts";
import { fields } from "../output/table.ts";

type Format = typeof LIST_FORMATS[number];

export async function openTasks(cli: Cli) {
  const queues = await cli.api.call("task.list");
  return (["active", "reserved", "scheduled"] as const).flatMap((queue) =>
    Object.entries(queues[queue] ?? {}).flatMap(([worker, entries]) =>
      entries.map((entry) => ({ ...entry, state: queue === "reserved" ? "pending" : queue, worker }))
    )
  );
}

async function listTasks(cli: Cli, format: Format): Promise<void> {
  showList(cli, format, await openTasks(cli), {
    columns: {
      ID: (task) => task.id,
      Name: (task) => task.name,
      State: (task) => task.state,
      Node: (task) => task.worker.replace(/.*@/, ""),
      "Waits for": (task) => task.waiting_for ?? "",
      Parameters: ({ kwargs: { run_on: _, ...params } }) =>
        Object.entries(params).map(([key, value]) => `${key}=${JSON.stringify(value)}`).join(" "),
    },
    raw: (task) => task.id,
    empty: "No task is running or waiting.",
  });
}

export async function showTask(cli: Cli, id: string, format: Format, wait: boolean): Promise<void> {
  const task = wait ? await untilTaskEnds(cli, id) : await readTask(cli, id);
  if (wait && format === "pretty") {
    // The status words a remedy too, for the command that asked for the task.
    if (task.state === "FAILURE") throw new Refusal("failed", task.status);
    return cli.report({ message: task.status });
  }
  show(cli, format, task, {
    raw: () => task.state,
    pretty: () =>
      fields(cli.layout, {
        State: stateCell(task.state),
        Progress: `${task.current} of ${task.total}`,
        Status: task.status,
        Log: task.log?.join("\n"),
      }),
  });
  if (task.state === "FAILURE") throw new Exit(1);
}

async function cancelTask(cli: Cli, id: string, wait: boolean, force?: boolean): Promise<void> {
  const reply = await cli.api.call("task.cancel", { task_id: id, force });
  if (!wait) return cli.report(reply);
  const { state, status, code } = await untilTaskEnds(cli, id, { withLog: false });
  if (state === "SUCCESS") throw new Refusal("failed", `Task ${id} finished before it could be cancelled: ${status}`);
  // An earlier release gives no code, so its own words have to tell how the task ended.
  if (code === undefined) return cli.report({ message: `Task ${id} has ended: ${status}` });
  if (code !== "cancelled") throw new Refusal("failed", `Task ${id} has ended: ${status}`);
  cli.report({ message: `Cancelled task ${id}.` });
}

export function addTaskCommand(cluster: Group, cli: Cli): void {
  const task = command(
    cluster,
    "task",
    "List the open tasks, or follow one",
    "pvc cluster task",
    "pvc cluster task 81a5ba08",
  )
    .argument("[id]", "the task to follow; it may have ended")
    .addOption(waitOption()).addOption(noWaitOption())
    .option("--cancel", "ask the task to stop")
    .addOption(formatOption(LIST_FORMATS))
    .action(async (id, { wait, cancel, format }, command) => {
      if (id === undefined) return cancel ? command.error("error: --cancel needs a task's ID") : listTasks(cli, format);
      await (cancel ? cancelTask(cli, id, false) : showTask(cli, id, format, wait));
    });

  command(task, "cancel", "Stop a task, and undo what it has made", "pvc cluster task cancel 81a5ba08")
    .argument("<id>", "the task to stop")
    .option("--force", "give it up and free its claims, even if a volume is left half written")
    .addOption(waitOption()).addOption(noWaitOption())
    // `task` has the same options, and takes them wherever they stand.
    .action((id, { wait, force }) => cancelTask(cli, id, wait && task.opts().wait, force));
}
