/** Release 1.1 put the errors of an admin's scripts and commands into a task's status, and into the journal. */

import type { Task } from "../task.ts";

export const KINDS_WITH_SCRIPTS = ["provisioner.create", "cluster.autobackup"];

/** Its stages of provisioning. A task that has failed keeps the place of its last one in `current`. */
const STAGES = "check load setup create define volumes prepare format install cleanup unmap start".split(" ");
const SCRIPT_STAGES = ["load", "setup", "create", "prepare", "install", "cleanup"];

/** That release recorded no refusal. */
export function mayQuoteScript({ name, state, refusal }: Task): boolean {
  return state === "failed" && refusal === undefined && KINDS_WITH_SCRIPTS.includes(name);
}

/** As much of such a failure as is known without its status. */
export function earlierFailure({ name, current, cancelRequested }: Task): string {
  if (cancelRequested) return "Cancelled";
  const stage = name === "provisioner.create" ? STAGES[current] : undefined;
  const what = stage && SCRIPT_STAGES.includes(stage) ? "The script" : "The task";
  return `${what} failed${stage ? ` at the step ${stage}` : ""}. Only an admin sees the error.`;
}
