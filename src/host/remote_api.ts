/** Calls the API of another cluster, which may be PVC's own. */

import { once } from "node:events";
import { request as httpRequest } from "node:http";
import { request as httpsRequest } from "node:https";
import { messageOf, Refusal } from "../model/refusal.ts";
import { Client, type Transport } from "../protocol/client.ts";
import { jsonIn, type RawReply, refusalIn } from "../protocol/refusals.ts";
import { wordError } from "../protocol/remedies.ts";
import type { ApiRequest } from "../protocol/request.ts";

export interface RemoteEndpoint {
  /** Ends in the API's prefix, such as `/api/v1`. */
  url: string;
  apiKey: string;
  verifiesTls: boolean;
  caPem?: string;
}

export interface RemoteOptions {
  /** For an upload. Without `byteCount`, it is sent in chunks. */
  body?: { type: string; byteCount?: number; chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array> };
  /** How long nothing may move in either direction. */
  silenceMs?: number;
}

export type RemoteClient = Client<RemoteOptions>;

const CONNECT_TIMEOUT_MS = 10_000;
const SILENCE_MS = 120_000;
const MAX_REPLY_CHARACTERS = 32 * 2 ** 20;

export function checkApiUrl(text: string): string {
  if (/^https?:\/\/[^?#@\s]+$/i.test(text) && URL.canParse(text)) return text.replace(/\/+$/, "");
  throw new Refusal(
    "invalid",
    "The destination is not an API's address. Give one such as https://dr.example:7370/api/v1.",
  );
}

/** The other cluster's code and remedy would mislead whoever asked this one, so only its words are passed on. */
function passedOn(reply: RawReply): Refusal {
  const { server, status, text } = reply;
  if (status === 401) return new Refusal("failed", `${server} does not accept the API key. Give one of its own keys.`);
  const words = wordError(refusalIn(reply));
  return new Refusal("failed", Object(jsonIn(text)).message ? `${server} answered: ${words}` : words);
}

async function exchange(
  endpoint: RemoteEndpoint,
  { method, target }: ApiRequest,
  { body, silenceMs = SILENCE_MS }: RemoteOptions,
  signal: AbortSignal,
): Promise<RawReply> {
  signal.throwIfAborted();
  const url = new URL(endpoint.url + target);
  const isTls = url.protocol === "https:";
  const length = body ? body.byteCount : 0;
  const request = (isTls ? httpsRequest : httpRequest)(url, {
    method,
    agent: false,
    ca: endpoint.caPem,
    rejectUnauthorized: endpoint.verifiesTls,
    headers: {
      "X-Api-Key": endpoint.apiKey.trim(),
      ...body && { "Content-Type": body.type },
      ...length === undefined ? { "Transfer-Encoding": "chunked" } : { "Content-Length": length },
    },
  });
  const { promise, resolve, reject } = Promise.withResolvers<{ status: number; text: string }>();
  const fail = (error: unknown): void => {
    const cause = messageOf(error).split(/[;\n]/)[0];
    const advice = /cert|issuer/i.test(`${Object(error).code} ${cause}`) ? " Give that cluster's ca.pem." : "";
    reject(new Refusal("failed", `No reply from ${endpoint.url}: ${cause}.${advice}`));
  };
  let timer: ReturnType<typeof setTimeout> | undefined;
  const allow = (delayMs: number): void => {
    clearTimeout(timer);
    timer = setTimeout(() => fail(`nothing moved for ${delayMs / 1000} s`), delayMs);
  };
  const ended = new AbortController();
  signal.addEventListener("abort", () => reject(signal.reason), { signal: ended.signal });
  allow(CONNECT_TIMEOUT_MS);
  request.on("error", fail).on(
    "socket",
    (socket) => socket.once(isTls ? "secureConnect" : "connect", () => allow(silenceMs)),
  );
  request.on("response", (response) => {
    let text = "";
    response.setEncoding("utf8").on("error", fail)
      .on("data", (chunk) => (text += chunk).length > MAX_REPLY_CHARACTERS && fail("its reply is too long"))
      .on("end", () => resolve({ status: response.statusCode ?? 0, text }));
  });
  const sending = (async () => {
    for await (const chunk of body?.chunks ?? []) {
      ended.signal.throwIfAborted();
      if (!request.write(chunk)) await once(request, "drain", { signal: ended.signal });
      allow(silenceMs);
    }
    request.end();
  })().catch(reject);
  try {
    return { ...await promise, server: endpoint.url };
  } finally {
    ended.abort();
    request.destroy();
    await sending;
    clearTimeout(timer);
  }
}

/** Parameters go in the query, as PVC's own sender puts them. Only a GET's 404 is left for the client to read. */
export function remoteTransport(endpoint: RemoteEndpoint, signal: AbortSignal): Transport<RemoteOptions> {
  return {
    inQuery: true,
    async send(request, options = {}) {
      const reply = await exchange(endpoint, request, options, signal);
      if (reply.status < 300 || (reply.status === 404 && request.method === "GET")) return reply;
      throw passedOn(reply);
    },
  };
}

export function remoteClient(endpoint: RemoteEndpoint, signal: AbortSignal): RemoteClient {
  return new Client(remoteTransport(endpoint, signal));
}
