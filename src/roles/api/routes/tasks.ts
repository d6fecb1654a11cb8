/** Tasks. */

import { provisionTask } from "../../../cluster/provisioner/create.ts";
import { cancelTask } from "../../../cluster/task/tasks.ts";
import { NODES, TASKS } from "../../../store/collections.ts";
import { taskList, taskListSchema, type TaskReply, taskReply, taskReplySchema } from "../replies/task.ts";
import { flag, messageSchema, route } from "../request/route.ts";

export const taskRoutes = [
  route({
    method: "get",
    path: "/tasks",
    role: "viewer",
    summary: "List the tasks that run or wait, by worker",
    reply: taskListSchema,
    handle: ({ cluster: { store }, role }) => taskList(store, store.list(NODES).map((node) => node.name), role),
  }),
  route({
    method: "get",
    path: "/tasks/{task_id}",
    role: "viewer",
    summary: "Show a task's progress or result",
    params: { log: flag("Add the task's log") },
    reply: taskReplySchema,
    async handle({ cluster: { store }, path, params, role }): Promise<TaskReply> {
      // Another coordinator may have accepted it a moment ago.
      if (!store.get(TASKS, path.task_id)) await store.catchUp();
      const task = store.get(TASKS, path.task_id);
      if (!task) return { state: "PENDING", current: 0, total: 1, status: "There is no such task", known: false };
      // A script prints what it likes, also its arguments.
      const isSecret = task.name === provisionTask.name && role !== "admin";
      return { ...taskReply(task), log: params.log && !isSecret ? task.log : undefined };
    },
  }),
  route({
    method: "delete",
    path: "/tasks/{task_id}",
    role: "operator",
    summary: "Cancel a task",
    missing: 404,
    reply: messageSchema,
    async handle({ cluster, path }) {
      await cancelTask(cluster, path.task_id);
      return { message: `Asked task ${path.task_id} to stop.` };
    },
  }),
];
