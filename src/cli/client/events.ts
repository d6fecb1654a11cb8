/** Reads the API's event stream. */

import { createParser } from "eventsource-parser";
import { sleep, systemClock } from "../../host/clock.ts";
import { isRefusal, NoReply } from "../../protocol/refusals.ts";
import type { EventReply, EventType } from "../../protocol/replies/event.ts";
import { targetOf } from "../../protocol/request.ts";
import type { Args } from "../../protocol/types.ts";
import { type ApiClient, OUTAGE_MS } from "./api_client.ts";

const RECONNECT_MS = 250;
/** The API sends a ping every 10 s. */
const SILENCE_MS = 30_000;
/** A stream can fall silent some time before that is noticed. */
const LIVE_POLL_MS = 2000;

type EventFilter = Args<"event.list">;

export interface EventHandlers {
  onEvent(event: EventReply): void;
  /** The stream has begun. `hasGap` says that it is a new one, and that events may have been missed or repeated. */
  onReady?(hasGap: boolean): void;
  onLost?(): void;
}

/** Goes on, through changes of primary, until `signal` aborts. Rejects if the API refuses, or stays out of reach. */
export async function followEvents(
  api: ApiClient,
  params: EventFilter,
  { onEvent, onReady, onLost }: EventHandlers,
  signal: AbortSignal,
): Promise<void> {
  let lastId: string | undefined;
  let heardAtMs = -Infinity;
  while (!signal.aborted) {
    const silence = new AbortController();
    const giveUp = (): void => silence.abort(new NoReply("The API's event stream has fallen silent.", false));
    let cancelTimer = systemClock.after(SILENCE_MS, giveUp);
    const parser = createParser({
      onEvent({ event, id, data }) {
        if (event === "ready") onReady?.(lastId !== undefined && !JSON.parse(data).resumed);
        else if (event === undefined) onEvent(JSON.parse(data));
        lastId = id ?? lastId;
        heardAtMs = performance.now();
        cancelTimer();
        cancelTimer = systemClock.after(SILENCE_MS, giveUp);
      },
    });
    try {
      const after = lastId ?? params.after;
      await api.stream(
        targetOf("event.list", { ...params, after }),
        parser.feed,
        AbortSignal.any([signal, silence.signal]),
      );
      if (lastId === undefined) throw new NoReply("The API's reply is not an event stream.", false);
    } catch (error) {
      if (signal.aborted) return;
      if (!isRefusal(error, "unavailable") || performance.now() - heardAtMs > OUTAGE_MS) throw error;
    } finally {
      cancelTimer();
      onLost?.();
    }
    await sleep(systemClock, RECONNECT_MS, signal);
  }
}

/** Tells a wait when to look again: at each event or, while there is no stream, at the wait's own pace. */
export class Changes implements Disposable {
  readonly #api: ApiClient;
  readonly #filter: EventFilter;
  readonly #disposed = new AbortController();
  #changed = new AbortController();
  #stream: Promise<void> | undefined;
  #isLive = false;

  constructor(api: ApiClient, filter: { type: EventType; name?: string }) {
    this.#api = api;
    this.#filter = filter;
  }

  /** Resolves when something may have changed since the last call did. */
  async next(pollMs: number, { evenIfLive = false } = {}): Promise<void> {
    const note = (isLive: boolean) => (): void => {
      if (isLive || this.#isLive) this.#changed.abort();
      this.#isLive = isLive;
    };
    const handlers = { onEvent: note(true), onReady: note(true), onLost: note(false) };
    // Whatever keeps the stream away, such as an API that has none, leaves polling. That reports any real fault.
    this.#stream ??= followEvents(this.#api, this.#filter, handlers, this.#disposed.signal).catch(() => {});
    await sleep(systemClock, this.#isLive && !evenIfLive ? LIVE_POLL_MS : pollMs, this.#changed.signal);
    this.#changed = new AbortController();
  }

  [Symbol.dispose](): void {
    this.#disposed.abort();
  }
}
