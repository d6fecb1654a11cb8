/** Opens a WebSocket to the API. Deno's own cannot be told to skip a certificate's check, as `local` needs. */

import { NoReply } from "../../protocol/refusals.ts";
import type { Endpoint } from "./endpoint.ts";
import { keepProbing } from "./transport.ts";

const HANDSHAKE_TIMEOUT_MS = 15_000;

export interface Channel {
  send(bytes: Uint8Array): void;
  close(): void;
  /** Resolves, and never rejects, when it has closed for any reason. */
  closed: Promise<void>;
}

export async function openChannel(
  { url, apiKey, caPem, verifiesTls }: Endpoint,
  target: string,
  onBytes: (bytes: Uint8Array) => void,
): Promise<Channel> {
  const { default: WebSocket } = await import("ws");
  const socket = new WebSocket(url.replace(/^http/i, "ws") + target, {
    ca: caPem,
    rejectUnauthorized: verifiesTls,
    handshakeTimeout: HANDSHAKE_TIMEOUT_MS,
    headers: apiKey ? { "X-Api-Key": apiKey.trim() } : {},
  });
  const closed = new Promise<void>((resolve) => socket.on("close", () => resolve()));
  socket.on(
    "upgrade",
    (response: { socket: import("node:net").Socket }) => void closed.then(keepProbing(response.socket)),
  );
  socket.on("message", onBytes);
  await new Promise((resolve, reject) => {
    socket.on("open", resolve);
    socket.on("error", ({ message }: Error) => reject(new NoReply(`No WebSocket from ${url}: ${message}.`, false)));
  });
  return { send: (bytes) => socket.send(bytes), close: () => socket.terminate(), closed };
}
