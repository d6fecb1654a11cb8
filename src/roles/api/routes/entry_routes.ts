/** The routes that every kind of entry in the catalogue has: list, show, add (in two forms), change and remove. */

import { z } from "@hono/zod-openapi";
import { addEntry, findEntry, modifyEntry, removeEntry } from "../../../cluster/catalogue/entries.ts";
import type { Cluster } from "../../../cluster/cluster.ts";
import { type Draft, type Entry, type EntryKind, KIND_NOUNS } from "../../../model/catalogue/entries.ts";
import { Refusal } from "../../../model/refusal.ts";
import type { Role } from "../../../model/values/role.ts";
import type { CatalogueView } from "../../../store/catalogue.ts";
import { likeTest, nonEmpty } from "../request/matching.ts";
import { messageSchema, type Route, route } from "../request/route.ts";

export const LIKE_PARAMS = {
  limit: z.string().optional().describe("A part of the name; % and _ are wildcards, and ^ and $ anchor it"),
};

type Params<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape>>;
type Fields<Kind extends EntryKind> = Omit<Draft<Entry<Kind>>, "name">;

export interface EntryRoutes<Kind extends EntryKind, Adding extends z.ZodRawShape, Changing extends z.ZodRawShape> {
  kind: Kind;
  /** The path of one entry, which ends in its name's placeholder. */
  path: string;
  schema: z.ZodType;
  reply(entry: Entry<Kind>, context: { view: CatalogueView; role: Role }): unknown;
  add: { params: Adding; fields(params: Params<Adding>): Fields<Kind> };
  /** `missing` is the status for an entry that does not exist. */
  change?: { params: Changing; missing: 400 | 404; fields(params: Params<Changing>): Partial<Fields<Kind>> };
  /** For a kind that something outside the catalogue can use. */
  remove?(cluster: Cluster, name: string): Promise<void>;
}

export async function entriesLike<Kind extends EntryKind>(view: CatalogueView, kind: Kind, limit: string | undefined) {
  const matches = likeTest(limit);
  return (await view.list(kind)).filter(({ name }) => matches(name));
}

export function entryRoutes<Kind extends EntryKind, Adding extends z.ZodRawShape, Changing extends z.ZodRawShape>(
  spec: EntryRoutes<Kind, Adding, Changing>,
): Route[] {
  const { kind, path, change } = spec;
  const noun = KIND_NOUNS[kind];
  const one = kind === "userdata" ? noun : `a ${noun}`;
  const listPath = path.slice(0, path.lastIndexOf("/"));
  const nameIn = (values: object): string => String(Object.values(values)[0]);
  const reading = { method: "get", role: "viewer", stateless: true, reply: z.array(spec.schema) } as const;
  const writing = { role: "admin", reply: messageSchema } as const;

  const replies = (cluster: Cluster, role: Role, find: (view: CatalogueView) => Promise<Entry<Kind>[]>) =>
    cluster.catalogue.read(async (view) =>
      Promise.all((await find(view)).map((entry) => spec.reply(entry, { view, role })))
    );
  const add = async ({ catalogue }: Cluster, name: string, params: unknown): Promise<{ message: string }> => {
    const draft = { name, ...spec.add.fields(params as Params<Adding>) } as Draft<Entry<Kind>> & { name: string };
    await catalogue.change((transaction) => addEntry(transaction, kind, draft));
    return { message: `Added the ${noun} "${name}".` };
  };

  return [
    route({
      ...reading,
      path: listPath,
      summary: `List each ${noun}`,
      params: LIKE_PARAMS,
      handle: async ({ cluster, role, params: { limit } }) =>
        nonEmpty(await replies(cluster, role, (view) => entriesLike(view, kind, limit)), `No ${noun} was found.`),
    }),
    route({
      ...writing,
      method: "post",
      path: listPath,
      summary: `Add ${one}`,
      params: { name: z.string().describe("Its name"), ...spec.add.params as z.ZodRawShape },
      handle: ({ cluster, params }) => add(cluster, params.name, params),
    }),
    route({
      ...reading,
      path,
      summary: `Show ${one}`,
      handle: ({ cluster, role, path }) =>
        replies(cluster, role, async (view) => [await findEntry(view, kind, nameIn(path))]),
    }),
    route({
      ...writing,
      method: "post",
      path,
      summary: `Add ${one}`,
      params: spec.add.params,
      handle: ({ cluster, path, params }) => add(cluster, nameIn(path), params),
    }),
    ...change
      ? [route({
        ...writing,
        method: "put",
        path,
        summary: `Change what is given of ${one}`,
        params: change.params,
        missing: change.missing,
        async handle({ cluster, path, params }) {
          const fields = change.fields(params);
          if (Object.values(fields).every((value) => value === undefined)) {
            throw new Refusal("invalid", `Nothing to change. Give one of: ${Object.keys(change.params).join(", ")}.`);
          }
          await cluster.catalogue.change((transaction) => modifyEntry(transaction, kind, nameIn(path), fields));
          return { message: `Changed the ${noun} "${nameIn(path)}".` };
        },
      })]
      : [],
    route({
      ...writing,
      method: "delete",
      path,
      summary: `Remove ${one} that nothing uses`,
      async handle({ cluster, path }) {
        const name = nameIn(path);
        if (spec.remove) await spec.remove(cluster, name);
        else await cluster.catalogue.change((transaction) => removeEntry(transaction, kind, name));
        return { message: `Removed the ${noun} "${name}".` };
      },
    }),
  ];
}

/** An empty value clears a setting, and so does the word that PVC shows for one that is not set. */
export function orNull(text: string | undefined, unset = "None"): string | null | undefined {
  return text === "" || text === unset ? null : text;
}
