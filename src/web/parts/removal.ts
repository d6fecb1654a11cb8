/** The action that removes something, after a question that names it. */

import type { ComponentChildren } from "preact";
import type { Params } from "../../model/api_params.ts";
import { remove } from "../data/api.ts";
import type { Action } from "./actions.tsx";
import { ask } from "./dialog.tsx";

interface Removal {
  body?: ComponentChildren;
  /** For what holds data: the name that has to be typed. */
  typed?: string;
  params?: Params;
}

/** `what` is such as `pool vms`. */
export function removal(what: string, path: string, { params, ...question }: Removal = {}): Action {
  const run = (): void =>
    ask({ title: `Remove ${what}?`, submit: "Remove", danger: true, ...question, run: () => remove(path, params) });
  return { label: "Remove", role: "admin", style: "danger", run };
}
