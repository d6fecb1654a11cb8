/** Tasks. */

import { messageSchema } from "../../replies/message.ts";
import { taskListSchema, taskReplySchema } from "../../replies/task.ts";
import { spec } from "../../spec.ts";
import { flag } from "../parts.ts";

export const taskSpecs = [
  spec({
    id: "task.list",
    method: "get",
    path: "/tasks",
    role: "viewer",
    summary: "List the tasks that run or wait, by worker",
    reply: taskListSchema,
  }),
  spec({
    id: "task.get",
    method: "get",
    path: "/tasks/{task_id}",
    role: "viewer",
    summary: "Show a task's progress or result",
    params: { log: flag("Add the task's log") },
    reply: taskReplySchema,
  }),
  spec({
    id: "task.cancel",
    method: "delete",
    path: "/tasks/{task_id}",
    role: "operator",
    summary: "Cancel a task",
    params: { force: flag("For admins: end it and free its claims, though its work is neither finished nor undone") },
    missing: 404,
    reply: messageSchema,
  }),
] as const;
