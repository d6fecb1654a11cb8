/** Remembers the damaged records that this node has seen, so that one that is repaired at once still gets its fault. */

import { recordName } from "../../cluster/damaged_records.ts";
import type { DamagedRecord } from "../../policy/faults.ts";
import { isDamaged } from "../../store/damage.ts";
import type { NodeWorld } from "./world.ts";

/** Long enough for an election, which the damage itself may cause. */
const REMEMBER_MS = 60_000;

export class DamageWatch {
  readonly #world: NodeWorld;
  readonly #seenMs = new Map<string, number>();
  readonly #unsubscribe: () => void;

  constructor(world: NodeWorld) {
    const { store, clock } = this.#world = world;
    this.#unsubscribe = store.subscribe((change) => {
      if (change && isDamaged(store.entry(change.collection, change.key))) {
        this.#seenMs.set(recordName(change), clock.monotonicMs());
      }
    });
    for (const record of store.damaged()) this.#seenMs.set(recordName(record), clock.monotonicMs());
  }

  records(): DamagedRecord[] {
    const { store, clock } = this.#world;
    const present = store.damaged().map(recordName);
    for (const [name, seenMs] of this.#seenMs) {
      if (clock.monotonicMs() - seenMs > REMEMBER_MS) this.#seenMs.delete(name);
    }
    return [...new Set([...present, ...this.#seenMs.keys()])].map((name) => ({
      name,
      isRepaired: !present.includes(name),
    }));
  }

  stop(): Promise<void> {
    this.#unsubscribe();
    return Promise.resolve();
  }
}
