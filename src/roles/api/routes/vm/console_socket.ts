/** Joins a console to a WebSocket. */

import type { Duplex } from "node:stream";
import type { Clock } from "../../../../host/clock.ts";
import { CONSOLE_CLOSE } from "../../../../model/values/console.ts";
import { messageOf, Refusal } from "../../../../model/refusal.ts";
import type { Call } from "../../request/route.ts";

const MAX_UNSENT_BYTES = 1 << 20;
const MAX_UNREAD_INPUT_BYTES = 4 << 20;
const DRAIN_POLL_MS = 20;
/** In seconds, as Deno takes it: a client that answers no ping for this long has gone. */
const IDLE_TIMEOUT_S = 30;

function upgrade(request: Request): Deno.WebSocketUpgrade {
  try {
    return Deno.upgradeWebSocket(request, { idleTimeout: IDLE_TIMEOUT_S });
  } catch (error) {
    throw new Refusal("invalid", `This is no proper request for a WebSocket: ${messageOf(error)}.`);
  }
}

export function consoleSocket(
  stream: Duplex,
  { request, trackStream }: Pick<Call, "request" | "trackStream">,
  clock: Clock,
): Response {
  let ending: [number, string] = [CONSOLE_CLOSE.guestGone, "The VM has stopped or moved"];
  const end = (reason: string): void => {
    ending = [CONSOLE_CLOSE.callerOrServerGone, reason];
    stream.destroy();
  };
  stream.on("close", trackStream(() => end("The login has ended, or this server is stopping")));
  const { socket, response } = upgrade(request);
  // A WebSocket has no event for having sent what it was given.
  const flow = (): void => {
    if (socket.bufferedAmount <= MAX_UNSENT_BYTES || stream.destroyed) return void stream.resume();
    stream.pause();
    clock.after(DRAIN_POLL_MS, flow);
  };
  socket.binaryType = "arraybuffer";
  socket.onopen = () => {
    if (stream.destroyed) return socket.close(...ending);
    stream.on("close", () => socket.close(...ending)).on("data", (chunk) => {
      if (socket.readyState === WebSocket.OPEN) socket.send(chunk);
      if (socket.bufferedAmount > MAX_UNSENT_BYTES) flow();
    }).resume();
  };
  socket.onmessage = ({ data }) => {
    if (stream.writableLength > MAX_UNREAD_INPUT_BYTES) end("The guest does not read its input");
    else if (!stream.destroyed) stream.write(typeof data === "string" ? data : new Uint8Array(data));
  };
  socket.onclose = socket.onerror = () => stream.destroy();
  return response;
}
