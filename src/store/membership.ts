/** A process's presence: a record that lasts as long as its ZooKeeper session. */

import { Refusal } from "../model/refusal.ts";
import { LEVEL } from "../model/version.ts";
import type { Collection } from "./collection.ts";
import type { Store } from "./store.ts";
import type { Reader, Transaction } from "./transaction.ts";

type Member = { token: string; level: number };

export class Membership {
  readonly #store: Store;
  readonly #collection: Collection<Member>;
  readonly #node: string;
  readonly #processId: string;

  /** `processId` tells this process from earlier ones on the node, whose records may not have expired yet. */
  constructor(store: Store, collection: Collection<Member>, node: string, processId: string) {
    this.#store = store;
    this.#collection = collection;
    this.#node = node;
    this.#processId = processId;
  }

  /** Names this process in this session. */
  get token(): string {
    return `${this.#processId}.${this.#store.sessionNumber}`;
  }

  hasJoined(reader: Reader = this.#store): boolean {
    return reader.get(this.#collection, this.#node)?.token === this.token;
  }

  /** Takes the place of any earlier process. */
  join(transaction: Transaction): void {
    transaction.put(this.#collection, this.#node, { token: this.token, level: LEVEL });
  }

  /** Makes the transaction depend on this process being a member when it commits. */
  check(transaction: Transaction): void {
    if (!this.hasJoined(transaction)) throw new Refusal("unavailable", `${this.#node} has not joined the cluster yet`);
  }
}
