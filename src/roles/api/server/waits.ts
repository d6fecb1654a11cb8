/** The requests that wait for something. A wait ends when its client has gone, or when this server stops. */

import { Refusal } from "../../../model/refusal.ts";

const STOPPING = "The API is stopping, so it cannot wait. The request stands: look before you repeat it.";

export interface Wait {
  signal: AbortSignal;
  /** To be called when the request has been answered. */
  release(): void;
}

export class Waits {
  readonly #open = new Set<AbortController>();
  #hasEnded = false;

  add({ signal: client }: Request): Wait {
    const wait = new AbortController();
    const onGone = (): void => wait.abort(new Refusal("failed", "The client has stopped waiting."));
    if (client.aborted) onGone();
    client.addEventListener("abort", onGone);
    this.#open.add(wait);
    if (this.#hasEnded) this.endAll();
    const release = (): void => {
      this.#open.delete(wait);
      client.removeEventListener("abort", onGone);
    };
    return { signal: wait.signal, release };
  }

  /** Those that begin later end at once. */
  endAll(): void {
    this.#hasEnded = true;
    for (const wait of this.#open) wait.abort(new Refusal("unavailable", STOPPING));
  }
}
