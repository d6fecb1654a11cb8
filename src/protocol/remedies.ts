/** Makes remedies, and words them for a command line. */

import { messageOf, Refusal, type Remedy } from "../model/refusal.ts";
import { sentences } from "../model/text/sentences.ts";
import { OPERATIONS } from "./operations.ts";
import { requestFor } from "./request.ts";
import type { ArgsOf, OperationId, PathKeys, PathOf } from "./types.ts";

type PathValues<Id extends OperationId> = Record<PathKeys<PathOf<Id>>, string>;

/** A remedy carries no parameters, so it can name only an operation that needs none. */
type RemedyId = { [Id in OperationId]: PathValues<Id> extends ArgsOf<Id> ? Id : never }[OperationId];

/** Each takes the values of its operation's path as arguments, in their order. */
export const REMEDY_COMMANDS: Partial<Record<RemedyId, string>> = {
  "task.cancel": "pvc cluster task cancel",
  "vm.locks.flush": "pvc vm flush-locks",
  "node.fence": "pvc node fence",
};

/** `effect` completes "… to …", as in `operationRemedy("task.cancel", { task_id }, "cancel that task")`. */
export function operationRemedy<Id extends RemedyId>(id: Id, path: NoInfer<PathValues<Id>>, effect: string): Remedy {
  return { type: "operation", id, path, effect };
}

/** A later release may name one that this one lacks. */
export function isOperationId(id: string): id is OperationId {
  return Object.hasOwn(OPERATIONS, id);
}

export function flagOf(parameter: string): string {
  return `--${parameter.replaceAll("_", "-")}`;
}

/** For a name in a command that a message advises, which people paste into a shell. */
export function shellWord(text: string): string {
  return /^\w[\w.:@-]*$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

function stepOf(remedy: Remedy): string | undefined {
  if (remedy.type === "parameter") return `Use ${flagOf(remedy.name)}`;
  const { id, path } = remedy;
  if (!isOperationId(id)) return undefined;
  const command = (REMEDY_COMMANDS as Partial<Record<OperationId, string>>)[id];
  if (command === undefined) {
    const { method, target } = requestFor(id, path);
    return `Call ${method} ${target}`;
  }
  const values = Array.from(OPERATIONS[id][1].matchAll(/\{(\w+)\}/g), ([, name = ""]) => shellWord(path[name] ?? ""));
  return `Run "${[command, ...values].join(" ")}"`;
}

/** The `message` of a reply, which is also what the CLI prints. */
export function wordRefusal(reason: string, remedy: Remedy | undefined): string {
  const step = remedy && stepOf(remedy);
  return step ? sentences(reason, `${step} to ${remedy.effect}`) : reason;
}

/** The text of anything that was thrown, with its remedy if it has one. */
export function wordError(error: unknown): string {
  return wordRefusal(messageOf(error), error instanceof Refusal ? error.remedy : undefined);
}
