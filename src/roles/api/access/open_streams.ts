/** What outlasts its request: event streams and WebSockets. Each ends with its caller's rights, or with this server. */

import { Refusal } from "../../../model/refusal.ts";
import type { Gate, Identity } from "./gate.ts";

export const MAX_STREAMS_OF_CALLER = 256;

export class OpenStreams {
  readonly #gate: Gate;
  readonly #open = new Set<{ caller: string; end(): void }>();

  constructor(gate: Gate) {
    this.#gate = gate;
  }

  /** Returns a function to call when the thing has ended by itself. */
  add(identity: Identity, onEnd: () => void): () => void {
    if ([...this.#open].filter(({ caller }) => caller === identity.name).length >= MAX_STREAMS_OF_CALLER) {
      const message = `This token has ${MAX_STREAMS_OF_CALLER} streams open. Close some.`;
      throw new Refusal("unavailable", message, { code: "too-many-requests" });
    }
    const release = (): void => (stopWatching(), void this.#open.delete(stream));
    const stream = { caller: identity.name, end: (): void => (release(), onEnd()) };
    const stopWatching = this.#gate.watch(identity, stream.end);
    this.#open.add(stream);
    return release;
  }

  endAll(): void {
    for (const stream of [...this.#open]) stream.end();
  }
}
