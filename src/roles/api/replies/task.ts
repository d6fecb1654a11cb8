/** Tasks on the wire. */

import { statusFor } from "../../../cluster/access/task_status.ts";
import { describeResource } from "../../../cluster/claim/resources.ts";
import { whatTaskWaitsFor } from "../../../cluster/task/waiting.ts";
import { hasEnded, type Task } from "../../../model/records/task.ts";
import type { Role } from "../../../model/values/role.ts";
import type { TaskAccepted, TaskEntry, TaskList, TaskReply } from "../../../protocol/replies/task.ts";
import { CLAIMS, TASKS, WORKERS } from "../../../store/collections.ts";
import { primaryNode } from "../../../store/leadership.ts";
import { Store } from "../../../store/store.ts";
import type { Reader } from "../../../store/transaction.ts";
import { withoutSecretParams } from "../access/secrecy.ts";
import { sortedBy } from "../request/matching.ts";
import { refusalReply } from "./refusal.ts";

export function taskAccepted(reader: Reader, { id, name, node }: Task): TaskAccepted {
  return { task_id: id, task_name: name, run_on: node ?? `${primaryNode(reader) ?? "none"} (primary)` };
}

function failureOf({ refusal, cancelRequested, params }: Task, status: string): TaskReply {
  // A worker of an earlier release records no refusal.
  const { code, remedy } = refusal ??
    { code: cancelRequested ? "cancelled" : "failed" };
  // A task's parameters are those of its request, so one that it lacks could not be set by asking again.
  const { message, ...reply } = refusalReply({ code, message: status, remedy }, (name) => params[name] === false);
  return { state: "FAILURE", current: 1, total: 1, status: message, ...reply };
}

export function taskReply(store: Store, task: Task, role: Role): TaskReply {
  const { state, current, total } = task;
  const waiting_for = whatTaskWaitsFor(store, task);
  const status = waiting_for ?? statusFor(role, task);
  if (state === "pending") return { state: "PENDING", current: 0, total: 1, status, waiting_for };
  if (state === "failed") return failureOf(task, status);
  const steps = Math.max(1, Math.ceil(total));
  if (state === "succeeded") return { state: "SUCCESS", current: steps, total: steps, status };
  return { state: "RUNNING", current: Math.min(steps, Math.floor(current)), total: steps, status, waiting_for };
}

function taskEntry(store: Store, task: Task, worker: string, role: Role): TaskEntry {
  const { id, name, params, node, startedAtMs, state } = task;
  return {
    id,
    name,
    args: [],
    kwargs: { ...role === "admin" ? params : withoutSecretParams(params), run_on: node ?? "primary" },
    type: name,
    hostname: `pvcworkerd@${worker}`,
    time_start: startedAtMs === null ? null : startedAtMs / 1000,
    acknowledged: state === "running",
    delivery_info: { routing_key: worker },
    worker_pid: null,
    waiting_for: whatTaskWaitsFor(store, task),
    claims: store.entry(CLAIMS, id)?.value?.claims.map((claim) => ({
      resource: describeResource(store, claim),
      mode: claim.mode,
    })),
  };
}

/** Each connected worker has a queue, and so has any other that a task waits for. */
export function taskList(store: Store, nodes: readonly string[], role: Role): TaskList {
  const open = sortedBy(store.list(TASKS).filter((task) => !hasEnded(task)), (task) => task.createdAtMs);
  const workerOf = (task: Task): string => task.worker?.node ?? task.node ?? primaryNode(store) ?? "none";
  const workers = [...new Set([...nodes.filter((node) => store.get(WORKERS, node)), ...open.map(workerOf)])];
  const queue = (state?: Task["state"]): TaskList["active"] =>
    workers.length === 0 ? null : Object.fromEntries(workers.map((worker) => [
      `pvcworkerd@${worker}`,
      open.filter((task) => task.state === state && workerOf(task) === worker).map((task) =>
        taskEntry(store, task, worker, role)
      ),
    ]));
  return { scheduled: queue(), active: queue("running"), reserved: queue("pending") };
}
