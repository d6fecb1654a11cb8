/** One HTTP exchange. `fetch` will not do: it has no connect timeout, and cannot stream a body of a declared length. */

import type { ClientRequest } from "node:http";
import type { Socket } from "node:net";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { NoReply, type RawReply } from "../../protocol/refusals.ts";
import type { Endpoint } from "./endpoint.ts";

const CONNECT_TIMEOUT_MS = 3000;
const PROBE_IDLE_MS = 1000;
/** The kernel gives up after nine probes with no answer, which at this pace outlasts a change of primary. */
const PROBE_EVERY_MS = 3000;

export interface Body {
  type: string;
  byteCount: number | undefined;
  chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
}

export interface Exchange {
  method: string;
  /** The path under the endpoint's URL, with its query. */
  target: string;
  body?: Body;
  /** For the whole exchange. Left out, a connected request may take any time. */
  timeoutMs?: number;
  /** Takes the text of a 200 reply as it arrives, which is then not kept. */
  onText?(text: string): void;
  signal?: AbortSignal;
}

/**
 * TCP's probes end a wait whose server has lost power, or has handed the floating address on. Deno sets only the delay
 * before the first, and the kernel leaves 75 s between the others, so they are started anew for each one.
 */
export function keepProbing(socket: Socket): () => void {
  const restart = (): void => void (socket.destroyed || socket.setKeepAlive(false).setKeepAlive(true, PROBE_IDLE_MS));
  const timer = setInterval(restart, PROBE_EVERY_MS);
  restart();
  return () => clearInterval(timer);
}

function explain({ url }: Endpoint, method: string, error: unknown, connected: boolean): Error {
  if (error instanceof Refusal) return error;
  const cause = messageOf(error).split(/[;\n]/)[0];
  if (/cert|issuer/i.test(`${Object(error).code} ${cause}`)) {
    const advice = `Give the cluster's ca.pem to "pvc connection add --ca-file", or name it in PVC_CA_FILE.`;
    return new Refusal("invalid", `Cannot trust the certificate of ${url}: ${cause}. ${advice}`);
  }
  if (!connected) {
    return new NoReply(`Cannot reach ${url}: ${cause}. Check the address, and that pvcapid runs there.`, false);
  }
  const doubt = method === "GET" ? "" : " The request may have been carried out: look before you repeat it.";
  const hint = url.startsWith("http:") && /parse/i.test(cause ?? "")
    ? " If that API uses TLS, connect with https."
    : "";
  return new NoReply(`No reply from ${url}: ${cause}.${doubt}${hint}`, true);
}

async function sendBody(request: ClientRequest, body: Body | undefined, signal: AbortSignal): Promise<void> {
  const { once } = await import("node:events");
  for await (const chunk of body?.chunks ?? []) {
    signal.throwIfAborted();
    if (!request.write(chunk)) await once(request, "drain", { signal });
  }
  request.end();
}

export async function exchange(
  endpoint: Endpoint,
  { method, target, body, timeoutMs, onText, signal }: Exchange,
): Promise<RawReply> {
  const isTls = /^https:/i.test(endpoint.url);
  const { request: open } = isTls ? await import("node:https") : await import("node:http");
  const request = open(endpoint.url + target, {
    method,
    agent: false,
    ca: endpoint.caPem,
    rejectUnauthorized: endpoint.verifiesTls,
    headers: {
      ...endpoint.apiKey && { "X-Api-Key": endpoint.apiKey.trim() },
      ...body && { "Content-Type": body.type },
      ...body?.byteCount !== undefined && { "Content-Length": body.byteCount },
    },
  });
  const { promise, resolve, reject } = Promise.withResolvers<RawReply>();
  let connected = false;
  let stopProbing = (): void => {};
  const fail = (error: unknown): void => reject(explain(endpoint, method, error, connected));
  const giveUpAfter = (delayMs: number) => setTimeout(() => fail(`no answer in ${delayMs / 1000} s`), delayMs);
  const connectTimer = giveUpAfter(CONNECT_TIMEOUT_MS);
  const replyTimer = timeoutMs === undefined ? undefined : giveUpAfter(timeoutMs);
  request.on("error", fail).on("socket", (socket) =>
    socket.once(isTls ? "secureConnect" : "connect", () => {
      connected = true;
      clearTimeout(connectTimer);
      stopProbing = keepProbing(socket);
    }));
  request.on("response", (response) => {
    let text = "";
    const take = response.statusCode === 200 && onText || ((chunk: string) => text += chunk);
    response.setEncoding("utf8").on("data", take).on("error", fail)
      .on("end", () => resolve({ status: response.statusCode ?? 0, text, server: endpoint.url }));
  });
  const finished = new AbortController();
  signal?.addEventListener("abort", () => reject(signal.reason), { signal: finished.signal });
  if (signal?.aborted) reject(signal.reason);
  sendBody(request, body, finished.signal).catch(fail);
  try {
    return await promise;
  } finally {
    clearTimeout(connectTimer);
    clearTimeout(replyTimer);
    stopProbing();
    finished.abort();
    request.destroy();
  }
}
