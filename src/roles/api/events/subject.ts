/** How the records of one collection become events. */

import type { Role } from "../../../model/values/role.ts";
import type { EventType } from "../../../protocol/replies/event.ts";
import type { Collection } from "../../../store/collection.ts";
import { Store } from "../../../store/store.ts";

export interface SubjectOptions<Value, Row> {
  /** The event's `data`. A record is never sent as it is, because it may hold secrets. */
  row(record: Value, store: Store): Row;
  /** For a record of which an admin is told more. */
  rowForAdmins?(record: Value, store: Store): Row | undefined;
  /** The event's `message`, in a few words. */
  describe?(row: Row): string;
  /** The event's `name`. Left out, it is the record's `name`, or else its key. */
  name?(record: Value): string;
  /** Collections that `row` reads too, under the same key. Their changes give an event only if the row changes. */
  sameKey?: readonly Collection[];
  /** As `sameKey`, for collections whose changes can touch every row. */
  anyKey?: readonly Collection[];
  /** The least role that gets these events. Left out, a viewer does. */
  role?: Role;
  /** Its records are removed as housekeeping, which is no news. */
  omitDeletions?: boolean;
}

export interface Subject extends SubjectOptions<unknown, unknown> {
  type: EventType;
  collection: Collection;
}

/** The API must cache the collection. */
export function subject<Value, Row>(
  type: EventType,
  collection: Collection<Value>,
  options: SubjectOptions<Value, Row>,
): Subject {
  return { type, collection, ...options } as Subject;
}
