/** Counts a VM's failures in a row, and delays its next start. A new request begins the count again. */

import type { Clock } from "../../../host/clock.ts";
import { backOffAfter } from "../../../policy/vm_step.ts";

/** A VM that has run for this long is forgiven its earlier failures. */
const STABLE_AFTER_MS = 60_000;

export class BackOff {
  readonly #clock: Clock;
  #failures = { request: -1, count: 0, retryAtMs: 0 };

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  leftMs(request: number): number {
    if (this.#failures.request !== request) this.#failures = { request, count: 0, retryAtMs: 0 };
    return Math.max(0, Math.ceil(this.#failures.retryAtMs - this.#clock.monotonicMs()));
  }

  countWithCrash(ranForMs: number): number {
    return ranForMs >= STABLE_AFTER_MS ? 1 : this.#failures.count + 1;
  }

  failed(count: number): void {
    this.#failures = { ...this.#failures, count, retryAtMs: this.#clock.monotonicMs() + backOffAfter(count) };
  }

  /** Unlike a first crash, this is never tried again at once. */
  failedToStart(): void {
    this.failed(Math.max(2, this.#failures.count + 1));
  }
}
