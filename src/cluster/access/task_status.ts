/** What each role is told of how a task went. An admin's scripts and commands put passwords into their errors. */

import { earlierFailure, mayQuoteScript } from "../../model/records/earlier/script_errors.ts";
import type { Task } from "../../model/records/task.ts";
import { mayActAs, type Role } from "../../model/values/role.ts";

export function statusFor(role: Role, task: Task): string {
  if (mayActAs(role, "admin")) return task.statusForAdmins ?? task.status;
  return mayQuoteScript(task) ? earlierFailure(task) : task.status;
}
