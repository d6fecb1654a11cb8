/** Tasks. */

import { checkMayCancel } from "../../../../cluster/access/requester.ts";
import { provisionTask } from "../../../../cluster/provisioner/create.ts";
import { cancelTask } from "../../../../cluster/task/tasks.ts";
import { requireRole } from "../../../../model/values/role.ts";
import type { TaskReply } from "../../../../protocol/replies/task.ts";
import { NODES, TASKS } from "../../../../store/collections.ts";
import { taskList, taskReply } from "../../replies/task.ts";
import { implement } from "../../request/route.ts";

export const taskRoutes = [
  implement(
    "task.list",
    ({ cluster: { store }, role }) => taskList(store, store.list(NODES).map((node) => node.name), role),
  ),
  implement("task.get", async ({ cluster: { store }, path, params, role }): Promise<TaskReply> => {
    // Another coordinator may have accepted it a moment ago.
    if (!store.get(TASKS, path.task_id)) await store.catchUp();
    const task = store.get(TASKS, path.task_id);
    if (!task) return { state: "PENDING", current: 0, total: 1, status: "There is no such task", known: false };
    // A script prints what it likes, also its arguments.
    const isSecret = task.name === provisionTask.name && role !== "admin";
    return { ...taskReply(store, task, role), log: params.log && !isSecret ? task.log : undefined };
  }),
  implement("task.cancel", async ({ cluster, path, params, role }) => {
    if (params.force) requireRole(role, "admin", "Giving a task up");
    await checkMayCancel(cluster, role, path.task_id);
    await cancelTask(cluster, path.task_id, params);
    return { message: `Asked task ${path.task_id} to stop.` };
  }),
];
