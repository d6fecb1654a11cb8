/** The list of tasks, and one task with its log. */

import type { TaskRow } from "../../protocol/replies/rows.ts";
import { api } from "../data/api.ts";
import { rowsOf, tasks } from "../data/live.ts";
import { useResource } from "../data/resource.ts";
import { type Action, Buttons, menuColumn } from "../parts/actions.tsx";
import { Badge, statusOf, TASK_LOOKS } from "../parts/badge.tsx";
import { Bar } from "../parts/chart.tsx";
import { ask } from "../parts/dialog.tsx";
import { Filter, passes, Search, searched } from "../parts/filters.tsx";
import { duration, moment, orDash } from "../parts/format.ts";
import { Card, Facts, Loaded, Missing, Page } from "../parts/layout.tsx";
import { Log } from "../parts/log.tsx";
import { RemedyButton } from "../parts/remedy.tsx";
import { Table } from "../parts/table.tsx";
import { takeOffer } from "../parts/toasts.tsx";
import { path } from "../router.ts";

export const isOpen = ({ state }: TaskRow): boolean => state === "PENDING" || state === "RUNNING";

const titleOf = ({ name, subject }: TaskRow): string => `${name} ${subject}`.trim();

function tookOf({ created_at, ended_at }: TaskRow): string {
  return ended_at ? duration(Date.parse(ended_at) - Date.parse(created_at)) : "–";
}

function actionsOf(task: TaskRow): Action[] {
  const run = (): void =>
    ask({
      title: `Cancel ${titleOf(task)}?`,
      body: "The task stops. If it was making something, such as a VM and its disks, that is removed.",
      submit: "Cancel task",
      danger: true,
      run: () => api.call("task.cancel", { task_id: task.id }),
    });
  return [{ label: "Cancel task", operation: "task.cancel", style: "danger", when: isOpen(task), run }];
}

export function TaskTable({ of, empty }: { of: TaskRow[] | undefined; empty: string }) {
  return (
    <Table
      of={{ data: of?.toSorted((a, b) => b.created_at.localeCompare(a.created_at)) }}
      keyOf={({ id }) => id}
      empty={empty}
      columns={[
        { title: "Task", cell: (task) => <a href={path`/tasks/${task.id}`}>{titleOf(task)}</a> },
        { title: "State", cell: ({ state }) => <Badge look={TASK_LOOKS[state]} /> },
        { title: "Status", style: "prose wide", cell: statusOf },
        { title: "By", style: "dim wide", cell: ({ requested_by }) => requested_by },
        { title: "Asked", style: "dim wide", cell: ({ created_at }) => moment(created_at) },
        {
          title: "Took",
          style: "number dim wide",
          cell: (task) => isOpen(task) ? <Bar fraction={task.current / task.total} /> : tookOf(task),
        },
        menuColumn(titleOf, actionsOf),
      ]}
    />
  );
}

export function Tasks() {
  const all = rowsOf(tasks);
  const shown = all && searched(all, (task) => `${titleOf(task)} ${statusOf(task)} ${task.requested_by}`)
    .filter(({ state }) => passes("state", TASK_LOOKS[state][0]));
  return (
    <Page title="Tasks">
      <Card>
        <div class="toolbar">
          <Search label="Search tasks" />
          <Filter name="state" choices={Object.values(TASK_LOOKS).map(([word]) => word)} />
        </div>
        <TaskTable of={shown} empty={all?.length ? "No task matches." : "No task has run yet."} />
      </Card>
    </Page>
  );
}

export function TaskPage({ id }: { id: string }) {
  const task = tasks.value?.get(id);
  // A new line in the log is no event.
  const detail = useResource(id, () => api.call("task.get", { task_id: id, log: true }), {
    on: ["task"],
    pollMs: 1000,
  });
  return (
    <Page
      title={task ? titleOf(task) : "Task"}
      within={["Tasks", "/tasks"]}
      status={task && <Badge look={TASK_LOOKS[task.state]} />}
      actions={task && <Buttons of={actionsOf(task)} />}
    >
      {!task && tasks.value
        ? <Missing>There is no such task. Only the newest 200 are kept.</Missing>
        : (
          <div class="columns">
            <Card title="Log">
              <Loaded of={detail}>{({ log = [] }) => <Log text={log.join("\n")} label="Log of the task" />}</Loaded>
            </Card>
            <Card title="Details">
              {task && (
                <Facts
                  of={{
                    Status: (
                      <>
                        {statusOf(task)}
                        <RemedyButton offer={api.offerForTask(task)} onTake={takeOffer} />
                      </>
                    ),
                    Progress: isOpen(task) && <Bar fraction={task.current / task.total} />,
                    Asked: `${moment(task.created_at)} by ${task.requested_by}`,
                    Took: !isOpen(task) && tookOf(task),
                    Node: orDash(task.node),
                    ID: <code>{id}</code>,
                  }}
                />
              )}
            </Card>
          </div>
        )}
    </Page>
  );
}
