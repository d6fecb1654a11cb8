/**
 * Server-sent events for one reader. A reader has no buffer of its own, only a position in the feed, so a slow one
 * costs nothing and holds up nobody. It is dropped when the feed no longer keeps the event that it needs next.
 */

import type { Clock } from "../../../host/clock.ts";
import type { Role } from "../../../model/values/role.ts";
import { type EventFeed, eventJson, type KeptEvent } from "./feed.ts";

const PING_MS = 10_000;
const RECONNECT_MS = 1000;
const CHUNK_CHARACTERS = 32_768;

export interface StreamOptions {
  position: number;
  /** The reader has missed nothing since the id that it gave. */
  resumed: boolean;
  role: Role;
  wants(event: KeptEvent): boolean;
  /** Takes a function that ends the stream, and returns one to call when it has ended. */
  trackStream(end: () => void): () => void;
}

export function eventStream(feed: EventFeed, clock: Clock, options: StreamOptions): Response {
  let { position } = options;
  let controller: ReadableStreamDefaultController<Uint8Array>;
  let cancelPing = (): void => {};
  let isOpen = true;

  const send = (text: string): void => {
    controller.enqueue(new TextEncoder().encode(text));
    cancelPing();
    cancelPing = clock.after(PING_MS, ping);
  };
  const hasRoom = (): boolean => isOpen && (controller.desiredSize ?? 0) > 0;
  // Its id keeps a reader whose filter matches nothing within reach of a resumption.
  const ping = (): void => void (hasRoom() && send(`event: ping\nid: ${feed.idBefore(position)}\ndata: {}\n\n`));
  const release = (): void => {
    isOpen = false;
    for (const stop of [cancelPing, unsubscribe, untrack]) stop();
  };
  const end = (): void => void (isOpen && (release(), controller.close()));
  const pump = (): void => {
    if (position < feed.start) return end();
    if (!hasRoom()) return;
    let text = "";
    while (position < feed.end && text.length < CHUNK_CHARACTERS) {
      const event = feed.at(position++);
      if (options.wants(event)) text += `id: ${event.id}\ndata: ${eventJson(event, options.role)}\n\n`;
    }
    if (text !== "") send(text);
  };

  const untrack = options.trackStream(end);
  const unsubscribe = feed.subscribe(pump);
  const body = new ReadableStream<Uint8Array>({
    start(given) {
      controller = given;
      const id = feed.idBefore(position, position < feed.end ? feed.at(position).atMs : undefined);
      send(`retry: ${RECONNECT_MS}\nevent: ready\nid: ${id}\ndata: {"resumed":${options.resumed}}\n\n`);
    },
    pull: pump,
    cancel: release,
  });
  // A proxy that compresses or buffers would hold events back.
  const unbuffered = { "Cache-Control": "no-store, no-transform", "X-Accel-Buffering": "no" };
  return new Response(body, { headers: { "Content-Type": "text/event-stream", ...unbuffered } });
}
