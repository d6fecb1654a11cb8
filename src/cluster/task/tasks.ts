/** Submits, follows, ends and cancels tasks. */

import { randomHex } from "../../host/random.ts";
import { hasEnded, type Task } from "../../model/records/task.ts";
import { messageOf, Refusal, type RefusalCode, ScriptFailed, withForce } from "../../model/refusal.ts";
import type { Role } from "../../model/values/role.ts";
import { recordAct } from "../../store/audit_trail.ts";
import { CLAIMS, REQUESTS, TASKS, WORKERS } from "../../store/collections.ts";
import type { WaitOptions } from "../../store/store.ts";
import { type Reader, Transaction } from "../../store/transaction.ts";
import { statusFor } from "../access/task_status.ts";
import { checkLevelHasClaims } from "../claim/claims.ts";
import type { Cluster } from "../cluster.ts";
import { cancelled, type TaskKind } from "./task_kind.ts";

const DAY_MS = 86_400_000;
const MAX_STATUS_CHARACTERS = 8000;

export interface SubmitOptions {
  requestedBy: string;
  role?: Role;
  /** Left out, it runs on the primary. */
  node?: string;
  secrets?: Record<string, string>;
}

export function newTask(
  { clock, random }: Cluster,
  reader: Reader,
  name: string,
  params: Record<string, unknown>,
  { requestedBy, role, node, secrets = {} }: SubmitOptions,
): Task {
  let id: string;
  do id = randomHex(random, 4); while (reader.get(TASKS, id));
  return {
    id,
    name,
    params,
    secrets,
    node: node ?? null,
    requestedBy,
    role,
    state: "pending",
    byRequest: false,
    worker: null,
    attempts: 0,
    cancelRequested: false,
    givenUp: false,
    mustFinish: false,
    cephClients: [],
    ledger: [],
    current: 0,
    total: 1,
    status: "Waiting for a worker",
    log: [],
    createdAtMs: clock.wallMs(),
    startedAtMs: null,
    endedAtMs: null,
  };
}

/** Puts a new task into a transaction, so that it exists together with whatever else that changes. */
export function addTask<Params extends Record<string, unknown>>(
  cluster: Cluster,
  transaction: Transaction,
  kind: Pick<TaskKind<Params>, "name" | "params">,
  params: NoInfer<Params>,
  options: SubmitOptions,
): Task {
  if (options.node !== undefined && !transaction.get(WORKERS, options.node)) {
    throw new Refusal("invalid", `No worker runs on ${options.node}. Start pvcworkerd there, and try again.`);
  }
  const task = newTask(cluster, transaction, kind.name, params, options);
  transaction.put(TASKS, task.id, task);
  return task;
}

/** The task starts when its claims are free. */
export function submitTask<Params extends Record<string, unknown>>(
  cluster: Cluster,
  kind: Pick<TaskKind<Params>, "name" | "params">,
  params: NoInfer<Params>,
  options: SubmitOptions,
): Promise<Task> {
  return cluster.store.transact((transaction) => addTask(cluster, transaction, kind, params, options));
}

export type Ending = { state: "succeeded" | "failed" } & Pick<Task, "status" | "statusForAdmins" | "refusal">;

/** A remedy is kept only if it can be carried out: not every kind of task has a `force`. */
export function endingOf(error: unknown, { params }: Task): Ending {
  const { code, remedy } = error instanceof Refusal ? error : { code: "failed", remedy: undefined };
  const applies = remedy?.type !== "parameter" || remedy.name in params;
  const statusForAdmins = error instanceof ScriptFailed ? error.messageForAdmins : undefined;
  return {
    state: "failed",
    status: messageOf(error),
    statusForAdmins,
    refusal: { code, remedy: applies ? remedy : undefined },
  };
}

/** The one way in which a task that is kept ends. Its claims end with it. */
export function endTask({ clock, node }: Cluster, transaction: Transaction, task: Task, ending: Ending): void {
  const ended = {
    ...task,
    ...ending,
    status: ending.status.slice(0, MAX_STATUS_CHARACTERS),
    statusForAdmins: ending.statusForAdmins?.slice(0, MAX_STATUS_CHARACTERS),
    current: ending.state === "succeeded" ? task.total : task.current,
    secrets: {},
    endedAtMs: clock.wallMs(),
  };
  transaction.put(TASKS, task.id, ended);
  transaction.delete(CLAIMS, task.id);
  recordAct(transaction, {
    atMs: ended.endedAtMs,
    caller: task.requestedBy,
    source: node,
    action: `task.${task.name}`,
    target: task.id,
    result: ending.state === "succeeded" ? "done" : "failed",
    message: ended.status,
  });
}

/** Resolves to the task once it has succeeded. If it fails, so does this, with the task's own refusal. */
export async function untilTaskSucceeds(
  { store }: Cluster,
  id: string,
  { timeoutMs = 2 * DAY_MS, signal }: Partial<WaitOptions> = {},
): Promise<Task> {
  const ended = await store.waitFor(() => {
    const task = store.get(TASKS, id);
    return task && hasEnded(task) ? task : undefined;
  }, { timeoutMs, signal });
  if (ended?.state === "succeeded") return ended;
  const message = ended?.status ?? `Task ${id} has not ended yet. "pvc cluster task ${id}" follows it.`;
  throw new Refusal("failed", message, { code: ended?.refusal?.code as RefusalCode, remedy: ended?.refusal?.remedy });
}

/**
 * A task that has begun ends once what it made has been undone. With `force` it is taken from whoever runs it, and
 * ends after one try at that, even if a volume is left half written.
 */
export function cancelTask(cluster: Cluster, id: string, { force = false } = {}): Promise<void> {
  return cluster.store.transact((transaction) => {
    const task = transaction.get(TASKS, id);
    if (!task) throw new Refusal("missing", `There is no task "${id}". "pvc cluster task" lists them.`);
    if (hasEnded(task)) throw new Refusal("invalid", `Task ${id} has ended: ${statusFor("viewer", task)}`);
    const asked = { ...task, cancelRequested: true };
    if (task.state === "pending") return endTask(cluster, transaction, asked, endingOf(cancelled(), task));
    if (force) {
      checkLevelHasClaims(transaction.unchecked, `give up task ${id}`);
      transaction.delete(REQUESTS, id);
      return transaction.put(TASKS, id, { ...asked, givenUp: true, worker: null, attempts: task.attempts + 1 });
    }
    const remedy = withForce("give it up, and leave its work as it is");
    if (task.result !== undefined) {
      throw new Refusal("invalid", `It is too late to cancel task ${id}: ${task.result}`, { remedy });
    }
    if (task.mustFinish) {
      throw new Refusal(
        "invalid",
        `It is too late to cancel task ${id}: it has begun a change that cannot be undone.`,
        { remedy },
      );
    }
    transaction.put(TASKS, id, asked);
  });
}
