/** The routes that every kind of entry in the catalogue has: list, show, add (in two forms), change and remove. */

import { addEntry, findEntry, modifyEntry, removeEntry } from "../../../../cluster/catalogue/entries.ts";
import type { Cluster } from "../../../../cluster/cluster.ts";
import { type Draft, type Entry, type EntryKind, KIND_NOUNS } from "../../../../model/catalogue/entries.ts";
import { Refusal } from "../../../../model/refusal.ts";
import type { Role } from "../../../../model/values/role.ts";
import type { Message } from "../../../../protocol/replies/message.ts";
import type { ItemOf, OperationId, ParamsOf } from "../../../../protocol/types.ts";
import type { CatalogueView } from "../../../../store/catalogue.ts";
import { likeTest, nonEmpty } from "../../request/matching.ts";
import { type Call, implementUntyped, type Route } from "../../request/route.ts";

type Fields<Kind extends EntryKind> = Omit<Draft<Entry<Kind>>, "name">;
type IdIn<Prefix extends string, Verb extends string> = Extract<OperationId, `${Prefix}.${Verb}`>;

export interface EntryHandlers<Prefix extends string, Kind extends EntryKind, Reply = ItemOf<IdIn<Prefix, "list">>> {
  kind: Kind;
  reply(entry: Entry<Kind>, context: { view: CatalogueView; role: Role }): Reply | Promise<Reply>;
  added(params: ParamsOf<IdIn<Prefix, "add-by-path">>): Fields<Kind>;
  /** For a kind that can be changed. */
  changed?(params: ParamsOf<IdIn<Prefix, "modify">>): Partial<Fields<Kind>>;
  /** For a field that holds several settings: what it becomes, where a change gives only some of them. */
  merged?(present: Entry<Kind>, params: ParamsOf<IdIn<Prefix, "modify">>): Partial<Fields<Kind>>;
  /** For a kind that something outside the catalogue can use. */
  remove?(cluster: Cluster, name: string): Promise<void>;
}

export async function entriesLike<Kind extends EntryKind>(view: CatalogueView, kind: Kind, limit: string | undefined) {
  const matches = likeTest(limit);
  return (await view.list(kind)).filter(({ name }) => matches(name));
}

/** Implements what `entrySpecs` has declared under `prefix`. */
export function entryRoutes<Prefix extends string, Kind extends EntryKind>(
  prefix: Prefix,
  { kind, reply, added, changed, merged, remove }: EntryHandlers<Prefix, Kind>,
): Route[] {
  const noun = KIND_NOUNS[kind];
  const nameIn = (path: object): string => String(Object.values(path)[0]);
  const replies = (cluster: Cluster, role: Role, find: (view: CatalogueView) => Promise<Entry<Kind>[]>) =>
    cluster.catalogue.read(async (view) =>
      Promise.all((await find(view)).map((entry) => reply(entry, { view, role })))
    );
  const add = async ({ cluster, params }: Call, name: string): Promise<Message> => {
    const draft = { name, ...added(params as Parameters<typeof added>[0]) } as Draft<Entry<Kind>> & { name: string };
    await cluster.catalogue.change((transaction) => addEntry(transaction, kind, draft));
    return { message: `Added the ${noun} "${name}".` };
  };
  const modifying = (fieldsOf: NonNullable<typeof changed>): Route => {
    const route = implementUntyped(`${prefix}.modify`, async ({ cluster, path, params }) => {
      const given = params as Parameters<typeof fieldsOf>[0];
      const [name, fields] = [nameIn(path), fieldsOf(given)];
      if (Object.values(fields).every((value) => value === undefined)) {
        throw new Refusal("invalid", `Nothing to change. Give one of: ${Object.keys(route.params ?? {}).join(", ")}.`);
      }
      await cluster.catalogue.change(async (transaction) => {
        const whole = merged?.(await findEntry(transaction, kind, name), given);
        return await modifyEntry(transaction, kind, name, { ...fields, ...whole });
      });
      return { message: `Changed the ${noun} "${name}".` };
    });
    return route;
  };

  return [
    implementUntyped(`${prefix}.list`, async ({ cluster, role, params }) => {
      const limit = params.limit as string | undefined;
      return nonEmpty(await replies(cluster, role, (view) => entriesLike(view, kind, limit)), `No ${noun} was found.`);
    }),
    implementUntyped(`${prefix}.add`, (call) => add(call, String(call.params.name))),
    implementUntyped(
      `${prefix}.get`,
      ({ cluster, role, path }) => replies(cluster, role, async (view) => [await findEntry(view, kind, nameIn(path))]),
    ),
    implementUntyped(`${prefix}.add-by-path`, (call) => add(call, nameIn(call.path))),
    ...changed ? [modifying(changed)] : [],
    implementUntyped(`${prefix}.remove`, async ({ cluster, path }) => {
      const name = nameIn(path);
      if (remove) await remove(cluster, name);
      else await cluster.catalogue.change((transaction) => removeEntry(transaction, kind, name));
      return { message: `Removed the ${noun} "${name}".` };
    }),
  ];
}

/** An empty value clears a setting, and so does the word that PVC shows for one that is not set. */
export function orNull(text: string | undefined, unset = "None"): string | null | undefined {
  return text === "" || text === unset ? null : text;
}
