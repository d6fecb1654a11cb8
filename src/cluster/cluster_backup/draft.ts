/** The writes that a restore still has to make, and the records as they would be afterwards. */

import { isDeepStrictEqual } from "node:util";
import type { Collection } from "../../store/collection.ts";
import { API_LAYOUT } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";

export interface Put {
  collection: Collection;
  key: string;
  value: unknown;
}

export function put<T>(collection: Collection<T>, key: string, value: NoInfer<T>): Put {
  return { collection, key, value };
}

export function isCached(collection: Collection): boolean {
  return API_LAYOUT.cached.includes(collection);
}

/** As ZooKeeper would hold them, where a key that is undefined is not there. */
export function isSameRecord(a: unknown, b: unknown): boolean {
  const stored = (value: unknown): unknown => JSON.parse(JSON.stringify(value ?? null));
  return isDeepStrictEqual(stored(a), stored(b));
}

export class Draft {
  /** In order. The writes of one step are committed together. */
  readonly steps: Put[][] = [];
  readonly problems: string[] = [];
  readonly notes: string[] = [];
  readonly #drafted = new Map<Collection, Map<string, unknown>>();

  constructor(readonly now: Reader) {}

  add(...step: Put[]): void {
    this.steps.push(step);
    for (const { collection, key, value } of step) {
      this.#drafted.set(collection, (this.#drafted.get(collection) ?? new Map()).set(key, value));
    }
  }

  /** Says whether there was anything to change. */
  addIfChanged<T>(collection: Collection<T>, key: string, value: NoInfer<T>): boolean {
    const isChanged = !isSameRecord(this.now.get(collection, key), value);
    if (isChanged) this.add(put(collection, key, value));
    return isChanged;
  }

  /** Every record of a collection, once the steps so far are made. */
  after<T>(collection: Collection<T>): T[] {
    const drafted = (this.#drafted.get(collection) ?? new Map()) as Map<string, T>;
    const replaced = new Set([...drafted.keys()].map((key) => this.now.get(collection, key)));
    return [...this.now.list(collection).filter((value) => !replaced.has(value)), ...drafted.values()];
  }
}
