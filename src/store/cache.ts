/**
 * A copy of the cached collections, fed by watches.
 *
 * ZooKeeper sends the event for a change before any reply that shows it. So once a reply has arrived, and the reads
 * that events had caused by then are done (`caughtUp`), the cache is at least as new as that reply.
 */

import type { ZkNode, ZkSession } from "../host/zookeeper/zookeeper.ts";
import { NewerFormat } from "../model/refusal.ts";
import { type Collection, decodeRecord, foldersOf, keyOf, pathOf } from "./collection.ts";
import { isDamaged, standInFor } from "./damage.ts";

/** One stored record. It has `error` if this release cannot read it, and then `value` only as a stand-in. */
export interface Entry<T = unknown> extends ZkNode {
  value?: T;
  error?: Error;
  /** What a damaged record held just before, if this process saw that. */
  last?: T;
}

export interface Change {
  collection: Collection;
  key: string;
}

export function toEntry<T>(collection: Collection<T>, key: string, node: ZkNode): Entry<T> {
  const { data, version } = node;
  try {
    return { data, version, value: decodeRecord(collection, key, data) };
  } catch (error) {
    return { data, version, error: error as Error };
  }
}

interface Table {
  entries: Map<string, Entry>;
  /** Counts the changes. */
  revision: number;
  /** In order, until a record comes or goes. */
  keys?: readonly string[];
  /** The readable values, worked out when first asked for after a change. */
  values?: readonly unknown[];
  /** The errors of the records that a later release wrote, by key. */
  newer: Map<string, Error>;
  damaged: Set<string>;
}

interface Folder {
  collection: Collection;
  /** The paths that are watched, or are about to be. */
  followed: Set<string>;
}

export class Cache {
  readonly #tables = new Map<Collection, Table>();
  readonly #folders = new Map<string, Folder>();
  readonly #reads = new Set<Promise<unknown>>();
  readonly #onChange: (change: Change, entry: Entry | undefined) => void;

  constructor(collections: readonly Collection[], onChange: (change: Change, entry: Entry | undefined) => void) {
    this.#onChange = onChange;
    for (const collection of collections) {
      this.#tables.set(collection, { entries: new Map(), revision: 0, newer: new Map(), damaged: new Set() });
      for (const path of foldersOf(collection)) this.#folders.set(path, { collection, followed: new Set() });
    }
  }

  entries<T>(collection: Collection<T>): ReadonlyMap<string, Entry<T>> {
    return this.#table(collection).entries as Map<string, Entry<T>>;
  }

  entry<T>(collection: Collection<T>, key: string): Entry<T> | undefined {
    const entry = this.entries(collection).get(key);
    if (!entry || !isDamaged(entry)) return entry;
    // A stand-in follows other records, and keeps its identity until it changes, as any value does.
    const standIn = standInFor(collection, key, entry.last, this);
    if (JSON.stringify(standIn) !== JSON.stringify(entry.value)) entry.value = standIn;
    return entry;
  }

  value<T>(collection: Collection<T>, key: string): T | undefined {
    return this.entry(collection, key)?.value;
  }

  damaged(): Change[] {
    return [...this.#tables].flatMap(([collection, { damaged }]) => [...damaged].map((key) => ({ collection, key })));
  }

  values<T>(collection: Collection<T>): readonly T[] {
    const table = this.#table(collection);
    if (table.values) return table.values as readonly T[];
    const values: T[] = [];
    for (const key of table.keys ??= [...table.entries.keys()].sort()) {
      const entry = table.entries.get(key) as Entry<T>;
      const value = entry.error ? this.value(collection, key) : entry.value;
      if (value !== undefined) values.push(value);
    }
    return table.values = values;
  }

  revisionOf(collection: Collection): number {
    return this.#table(collection).revision;
  }

  /** As `values`, but throws if they would leave out a record that a later release wrote. */
  allValues<T>(collection: Collection<T>): readonly T[] {
    const [error] = this.#table(collection).newer.values();
    if (error) throw error;
    return this.values(collection);
  }

  /** Reads everything again, and sets every watch again. */
  async reload(session: ZkSession): Promise<void> {
    for (const folder of this.#folders.values()) folder.followed.clear();
    const known = [...this.#tables].flatMap(([collection, { entries }]) =>
      [...entries.keys()].map((key) => pathOf(collection, key))
    );
    await Promise.all([
      ...known.map((path) => this.refresh(session, "data", path)),
      ...[...this.#folders.keys()].map((path) => this.refresh(session, "children", path)),
    ]);
  }

  /** Reads again what a watch has reported. */
  refresh(session: ZkSession, type: "data" | "children", path: string): Promise<void> {
    const read = type === "data" ? this.#readRecord(session, path) : this.#readFolder(session, path);
    this.#reads.add(read);
    const forget = (): boolean => this.#reads.delete(read);
    read.then(forget, forget);
    return read;
  }

  async caughtUp(): Promise<void> {
    await Promise.all(this.#reads);
  }

  #table(collection: Collection): Table {
    const table = this.#tables.get(collection);
    if (!table) throw new Error(`This process does not cache the collection ${collection.name}`);
    return table;
  }

  async #readFolder(session: ZkSession, path: string): Promise<void> {
    const folder = this.#folders.get(path);
    if (!folder) return;
    const children = await session.children(path, true);
    if (!children) throw new Error(`${path} has been deleted from ZooKeeper`);
    const unseen = children.map((child) => `${path}/${child}`).filter((child) => !folder.followed.has(child));
    await Promise.all(unseen.map((child) => this.refresh(session, "data", child)));
  }

  async #readRecord(session: ZkSession, path: string): Promise<void> {
    const folder = this.#folders.get(path.slice(0, path.lastIndexOf("/")));
    if (!folder) return;
    folder.followed.add(path);
    const node = await session.get(path, true);
    // A missing record has no watch. If it is made again, its folder's watch finds it.
    if (node) folder.followed.add(path);
    else folder.followed.delete(path);

    const { collection } = folder;
    const table = this.#table(collection);
    const key = keyOf(path);
    const before = table.entries.get(key);
    if (before?.version === node?.version && before?.data === node?.data) return;
    const entry = node ? toEntry(collection, key, node) : undefined;
    if (entry && isDamaged(entry)) {
      table.damaged.add(key);
      if (before && [0, 1].includes(entry.version - before.version)) {
        entry.last = before.error ? before.last : before.value;
      }
    } else table.damaged.delete(key);
    if (entry) table.entries.set(key, entry);
    else table.entries.delete(key);
    table.revision++;
    table.values = undefined;
    if (!entry || !before) table.keys = undefined;
    if (entry?.error instanceof NewerFormat) table.newer.set(key, entry.error);
    else table.newer.delete(key);
    this.#onChange({ collection, key }, entry);
  }
}
