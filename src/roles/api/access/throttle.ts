/**
 * Slows the guessing of tokens. After a few failures, an address's attempts take turns, and wait *before* they are
 * judged: a guesser learns nothing by hanging up early or by asking in parallel. A token that has worked from that
 * address goes ahead, so that one misconfigured script does not hold up its neighbours.
 */

import { type Clock, sleep } from "../../../host/clock.ts";
import { Refusal } from "../../../model/refusal.ts";

export const FREE_FAILURES = 5;
export const TURN_MS = 500;
const LONGEST_QUEUE_MS = 5000;
const FORGET_AFTER_MS = 60_000;
const MAX_REMEMBERED = 10_000;

interface Failures {
  count: number;
  lastAtMs: number;
  lastTurnAtMs: number;
}

/** Makes `key` the newest, and forgets the oldest if there are too many. */
function remember<Value>(map: Map<string, Value>, key: string, value: Value): void {
  map.delete(key);
  map.set(key, value);
  if (map.size > MAX_REMEMBERED) map.delete(map.keys().next().value as string);
}

export class Throttle {
  readonly #clock: Clock;
  readonly #failures = new Map<string, Failures>();
  readonly #proven = new Map<string, true>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Resolves to what `judge` finds. Undefined is a failure. */
  async attempt<Found>(address: string, digest: string, judge: () => Promise<Found>): Promise<Found> {
    const pair = `${address} ${digest}`;
    const nowMs = this.#clock.monotonicMs();
    const earlier = this.#failures.get(address);
    const failures = earlier && nowMs - earlier.lastAtMs < FORGET_AFTER_MS
      ? earlier
      : { count: 0, lastAtMs: nowMs, lastTurnAtMs: nowMs };
    remember(this.#failures, address, failures);
    if (failures.count >= FREE_FAILURES && !this.#proven.has(pair)) await this.#turn(failures, nowMs);
    const found = await judge();
    if (found !== undefined) remember(this.#proven, pair, true);
    else {
      this.#proven.delete(pair);
      failures.count++;
      failures.lastAtMs = this.#clock.monotonicMs();
    }
    return found;
  }

  #turn(failures: Failures, nowMs: number): Promise<void> {
    const turnAtMs = Math.max(nowMs, failures.lastTurnAtMs) + TURN_MS;
    if (turnAtMs - nowMs > LONGEST_QUEUE_MS) {
      const message = "Too many wrong tokens have come from this address. Try again later.";
      throw new Refusal("unavailable", message, { code: "too-many-requests" });
    }
    failures.lastTurnAtMs = turnAtMs;
    return sleep(this.#clock, turnAtMs - nowMs);
  }
}
