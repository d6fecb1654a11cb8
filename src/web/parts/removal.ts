/** The action that removes something, after a question that names it. */

import type { ComponentChildren } from "preact";
import type { Args, Checked, IdGiving } from "../../protocol/types.ts";
import { api, type Reply } from "../data/api.ts";
import type { Action } from "./actions.tsx";
import { ask } from "./dialog.tsx";

interface Removal {
  body?: ComponentChildren;
  /** For what holds data: the name that has to be typed. */
  typed?: string;
}

/** `what` is such as `pool vms`. */
export function removal<Id extends IdGiving<Reply>, const Given extends Args<Id>>(
  what: string,
  id: Id,
  args: Checked<Id, Given>,
  question: Removal = {},
): Action {
  const run = (): void =>
    ask({ title: `Remove ${what}?`, submit: "Remove", danger: true, ...question, run: () => api.write({ id, args }) });
  return { label: "Remove", operation: id, style: "danger", run };
}
