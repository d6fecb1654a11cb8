/** The specs that every kind of entry in the catalogue has: list, show, add (in two forms), change and remove. */

import { z } from "@hono/zod-openapi";
import { type EntryKind, KIND_NOUNS } from "../../../model/catalogue/entries.ts";
import { messageSchema } from "../../replies/message.ts";
import { spec } from "../../spec.ts";

export const LIKE_PARAMS = {
  limit: z.string().optional().describe("A part of the name; % and _ are wildcards, and ^ and $ anchor it"),
};

const reading = { method: "get", role: "viewer", stateless: true } as const;
const writing = { role: "admin", reply: messageSchema } as const;

/** Each id begins with `prefix`. `placeholder` stands for an entry's name in its path. */
export function entrySpecs<Prefix extends string, ListPath extends string, Placeholder extends string>(
  prefix: Prefix,
  kind: EntryKind,
  listPath: ListPath,
  placeholder: Placeholder,
) {
  const noun = KIND_NOUNS[kind];
  const one = kind === "userdata" ? noun : `a ${noun}`;
  const path = `${listPath}/{${placeholder}}` as const;
  return {
    readAndAdd<Entry extends z.ZodType, Shape extends z.ZodRawShape>(entry: Entry, params: Shape) {
      const reply = z.array(entry);
      const adding = { ...writing, method: "post", summary: `Add ${one}` } as const;
      return [
        spec({
          id: `${prefix}.list`,
          ...reading,
          path: listPath,
          summary: `List each ${noun}`,
          params: LIKE_PARAMS,
          reply,
        }),
        spec({
          id: `${prefix}.add`,
          ...adding,
          path: listPath,
          params: { name: z.string().describe("Its name"), ...params },
        }),
        spec({ id: `${prefix}.get`, ...reading, path, summary: `Show ${one}`, reply }),
        spec({ id: `${prefix}.add-by-path`, ...adding, path, params }),
      ] as const;
    },
    /** `missing` is the status for an entry that does not exist. */
    modify<Shape extends z.ZodRawShape>(params: Shape, missing: 400 | 404) {
      const summary = `Change what is given of ${one}`;
      return spec({ id: `${prefix}.modify`, ...writing, method: "put", path, summary, params, missing });
    },
    remove: spec({
      id: `${prefix}.remove`,
      ...writing,
      method: "delete",
      path,
      summary: `Remove ${one} that nothing uses`,
    }),
  };
}
