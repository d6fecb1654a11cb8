/** A set of reads and writes that takes effect only if nothing that it read has changed. */

import type { ZkOp } from "../host/zookeeper/zookeeper.ts";
import type { Entry } from "./cache.ts";
import { type Collection, encodeRecord, pathOf } from "./collection.ts";
import { CLUSTER_LEVEL, ONLY } from "./collections.ts";
import { isDamaged, isFreelyReplaced } from "./damage.ts";
import { clusterLevel } from "./level.ts";

/** Reads from the cache. The values are shared and keep their identity until they change: never modify one. */
export interface Reader {
  /** Throws if the record exists and cannot be read, unless `damage.ts` has a rule for that. */
  get<T>(collection: Collection<T>, key: string): T | undefined;
  /** Every readable record, in the order of their keys. */
  list<T>(collection: Collection<T>): readonly T[];
}

export interface EntrySource extends Reader {
  entry<T>(collection: Collection<T>, key: string): Entry<T> | undefined;
}

export interface Write {
  path: string;
  ephemeral: boolean;
  /** The version that it replaces. Undefined if there was no record. */
  version: number | undefined;
  /** Null deletes. */
  data: string | null;
  value: unknown;
}

export class Transaction implements Reader {
  readonly #source: EntrySource;
  readonly #checks = new Map<string, number>();
  readonly #writes = new Map<string, Write>();

  /** Reads that are not checked: from records that change all the time, or that merely inform a choice. */
  readonly unchecked: Reader;

  constructor(source: EntrySource) {
    this.#source = source;
    this.unchecked = source;
  }

  /** The commit fails if this record changes first. That a record is absent is not checked, unless it is written. */
  get<T>(collection: Collection<T>, key: string): T | undefined {
    const path = pathOf(collection, key);
    const written = this.#writes.get(path);
    if (written) return written.value as T | undefined;
    const entry = this.#source.entry(collection, key);
    if (entry) this.#checks.set(path, entry.version);
    return this.#source.get(collection, key);
  }

  /** Not checked, and without this transaction's own writes. `Store.allocate` makes a decision from a list safe. */
  list<T>(collection: Collection<T>): readonly T[] {
    return this.#source.list(collection);
  }

  put<T>(collection: Collection<T>, key: string, value: NoInfer<T>): void {
    this.#write(collection, key, this.#source.entry(collection, key), value);
  }

  delete(collection: Collection, key: string): void {
    this.#write(collection, key, this.#source.entry(collection, key), undefined);
  }

  /** As `put`, or with undefined as `delete`, for a record that may be damaged. */
  repair<T>(collection: Collection<T>, key: string, value: NoInfer<T> | undefined): void {
    const before = this.#source.entry(collection, key);
    this.#write(collection, key, before && isDamaged(before) ? { ...before, error: undefined } : before, value);
  }

  /** For a collection that is not cached. `before` comes from `Store.fetch`, and undefined for `value` deletes. */
  replace<T>(
    collection: Collection<T>,
    key: string,
    before: Entry<T> | undefined,
    value: NoInfer<T> | undefined,
  ): void {
    this.#write(collection, key, before, value);
  }

  writes(): Write[] {
    return [...this.#writes.values()];
  }

  ops(): ZkOp[] {
    const checks = [...this.#checks].filter(([path]) => !this.#writes.has(path))
      .map(([path, version]): ZkOp => ({ op: "check", path, version }));
    const writes = this.writes().flatMap(({ path, version, data, ephemeral }): ZkOp[] => {
      if (version === undefined) return data === null ? [] : [{ op: "create", path, data, ephemeral }];
      if (data === null) return [{ op: "delete", path, version }];
      // An ephemeral record belongs to the session that made it, so to write one is to make it anew.
      if (ephemeral) return [{ op: "delete", path, version }, { op: "create", path, data, ephemeral }];
      return [{ op: "set", path, data, version }];
    });
    return [...checks, ...writes];
  }

  /** Not checked: a record in the format of a level that has just been left can still be read. */
  #level(): number {
    const raised = this.#writes.get(pathOf(CLUSTER_LEVEL, ONLY))?.value as { level: number } | undefined;
    return raised?.level ?? clusterLevel(this.#source);
  }

  #write<T>(collection: Collection<T>, key: string, before: Entry<T> | undefined, value: T | undefined): void {
    if (before?.error && !(isDamaged(before) && isFreelyReplaced(collection))) throw before.error;
    const path = pathOf(collection, key);
    const data = value === undefined ? null : encodeRecord(collection, key, value, this.#level());
    if (data === null && !before) this.#writes.delete(path);
    else this.#writes.set(path, { path, version: before?.version, data, value, ephemeral: !!collection.ephemeral });
  }
}
