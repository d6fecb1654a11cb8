/** The list of what a task has made for a new VM. It is in the task's record, and changes together with the VM's. */

import type { Made, Task } from "../../model/records/task.ts";
import { TASKS } from "../../store/collections.ts";
import type { Reader, Transaction } from "../../store/transaction.ts";
import type { TaskRun } from "../task/task_kind.ts";

export function madeBy(reader: Reader, { id }: TaskRun): Made {
  return reader.get(TASKS, id)?.made ?? { name: null, vmUuid: null, volumes: [] };
}

/** Changes the task's own record, in a transaction that commits only while this worker holds the task. */
export function changeTask(transaction: Transaction, task: TaskRun, changes: Pick<Task, "made" | "result">): void {
  task.checkClaim(transaction);
  transaction.put(TASKS, task.id, { ...transaction.get(TASKS, task.id) as Task, ...changes });
}

export function changeMade(transaction: Transaction, task: TaskRun, changes: Partial<Made>): void {
  changeTask(transaction, task, { made: { ...madeBy(transaction, task), ...changes } });
}
