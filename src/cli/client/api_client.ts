/** Calls the API. A reply that is not a success is thrown, with the server's own message. */

import { sleep, systemClock } from "../../host/clock.ts";
import { encodeParams, type Params } from "../../model/api_params.ts";
import { Refusal } from "../../model/refusal.ts";
import type { Endpoint } from "./endpoint.ts";
import { type Body, type Exchange, exchange, NoReply } from "./transport.ts";
import { type Content, multipartBody, type UploadProgress } from "./upload.ts";
import { type Channel, openChannel } from "./web_socket.ts";

export interface Message {
  message: string;
}

const GET_ATTEMPTS = 3;
const GET_TIMEOUT_MS = 120_000;
const GLANCE_TIMEOUT_MS = 3000;
const RETRY_DELAY_MS = 250;
/** A poll is given up soon, because its connection may lead to a node that is no longer the primary. */
const POLL_TIMEOUT_MS = 5000;
/** Long enough for another coordinator to take over from a dead primary. */
export const OUTAGE_MS = 90_000;

/** A path with its values escaped, as in: apiPath`/vm/${name}/state`. */
export function apiPath(parts: TemplateStringsArray, ...values: (string | number)[]): string {
  const segments = values.map((value) => {
    // These would change which route the path means.
    if (/^\.{0,2}$/.test(String(value))) throw new Refusal("invalid", `"${value}" is not a name. Give one.`);
    return encodeURIComponent(value);
  });
  return String.raw(parts, ...segments);
}

function withQuery(path: string, params: Params): string {
  const query = encodeParams(params).toString();
  return query ? `${path}?${query}` : path;
}

/** The API's own word that there is no such thing, as against a missing route or connection. */
class NotFound extends Refusal {
  constructor(message: string) {
    super("missing", message);
  }
}

function refusalOf({ name, url, keyVariable = "PVC_API_KEY" }: Endpoint, status: number, reply: unknown): Refusal {
  const { message, unknown_route } = Object(reply);
  if (status === 401) {
    const advice = name === undefined
      ? `Set ${keyVariable}`
      : `Store the right one with "pvc connection add --api-key"`;
    const cause = /has expired/.test(String(message)) ? ", and this one has expired" : "";
    return new Refusal("invalid", `${url} needs a valid API key${cause}. ${advice}.`);
  }
  const isUnavailable = [429, 502, 503, 504].includes(status);
  if (message === undefined || message === null) {
    const text = `${url} answered with status ${status}, and not as a PVC API does. Check the address.`;
    return new Refusal(isUnavailable ? "unavailable" : "failed", text);
  }
  const text = typeof message === "string"
    ? message
    : Object.entries(message).map(([parameter, problem]) => `${parameter}: ${problem}`).join("\n");
  if (status === 404 && !unknown_route) return new NotFound(text);
  return new Refusal(isUnavailable ? "unavailable" : "failed", text);
}

function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch { /* refusalOf says that this is not the API. */ }
}

export function isRefusal(error: unknown, kind: Refusal["kind"]): error is Refusal {
  return error instanceof Refusal && error.kind === kind;
}

export class ApiClient {
  readonly #endpoint: () => Promise<Endpoint>;
  readonly #trace: (line: string) => void;

  constructor(findEndpoint: () => Promise<Endpoint>, trace: (line: string) => void) {
    let found: Promise<Endpoint> | undefined;
    this.#endpoint = () => found ??= findEndpoint();
    this.#trace = trace;
  }

  async get<Reply>(path: string, params: Params = {}): Promise<Reply> {
    for (let attempt = 1;; attempt++) {
      try {
        return await this.#call({ method: "GET", target: withQuery(path, params), timeoutMs: GET_TIMEOUT_MS });
      } catch (error) {
        if (!isRefusal(error, "unavailable") || attempt === GET_ATTEMPTS) throw error;
        await sleep(systemClock, RETRY_DELAY_MS * attempt);
      }
    }
  }

  /** The API answers 404 for a list with nothing in it. */
  list<Item>(path: string, params: Params = {}): Promise<Item[]> {
    return this.get<Item[]>(path, params).catch((error) => error instanceof NotFound ? [] : Promise.reject(error));
  }

  /** An empty list and a misspelt owner are both 404, and only the first is no error. `ownerPath` tells them apart. */
  async listOf<Item>(ownerPath: string, path: string, params: Params = {}): Promise<Item[]> {
    const items = await this.list<Item>(path, params);
    if (items.length === 0) await this.get(ownerPath);
    return items;
  }

  /** One quick try, for what is only a hint. */
  glance<Reply>(path: string): Promise<Reply> {
    return this.#call({ method: "GET", target: path, timeoutMs: GLANCE_TIMEOUT_MS });
  }

  /** A GET in the middle of a wait, which outlasts a change of primary. */
  async poll<Reply>(path: string, params: Params = {}): Promise<Reply> {
    for (const deadlineMs = performance.now() + OUTAGE_MS;;) {
      try {
        return await this.#call({ method: "GET", target: withQuery(path, params), timeoutMs: POLL_TIMEOUT_MS });
      } catch (error) {
        if (!isRefusal(error, "unavailable") || performance.now() > deadlineMs) throw error;
        await sleep(systemClock, RETRY_DELAY_MS);
      }
    }
  }

  /** Hands over a reply's text as it arrives, and resolves when the server ends it. */
  async stream(path: string, params: Params, onText: (text: string) => void, signal: AbortSignal): Promise<void> {
    const endpoint = await this.#endpoint();
    const target = withQuery(path, params);
    this.#trace(`GET ${endpoint.url}${target}: as a stream`);
    const { status, text } = await exchange(endpoint, { method: "GET", target, onText, signal });
    if (status !== 200) throw refusalOf(endpoint, status, jsonIn(text));
  }

  async channel(path: string, onBytes: (bytes: Uint8Array) => void): Promise<Channel> {
    const endpoint = await this.#endpoint();
    this.#trace(`GET ${endpoint.url}${path}: as a WebSocket`);
    return await openChannel(endpoint, path, onBytes);
  }

  post<Reply = Message>(path: string, params: Params = {}): Promise<Reply> {
    return this.#write("POST", path, params);
  }

  put<Reply = Message>(path: string, params: Params = {}): Promise<Reply> {
    return this.#write("PUT", path, params);
  }

  delete<Reply = Message>(path: string, params: Params = {}): Promise<Reply> {
    return this.#write("DELETE", path, params);
  }

  upload(path: string, params: Params, content: Content, onProgress?: UploadProgress): Promise<Message> {
    return this.#call({ method: "POST", target: withQuery(path, params), body: multipartBody(content, onProgress) });
  }

  /** Parameters go in the body, where no proxy logs them. A write is repeated only if it was never sent. */
  async #write<Reply>(method: string, target: string, params: Params): Promise<Reply> {
    const bytes = new TextEncoder().encode(encodeParams(params).toString());
    const body: Body = { type: "application/x-www-form-urlencoded", byteCount: bytes.length, chunks: [bytes] };
    try {
      return await this.#call({ method, target, body });
    } catch (error) {
      if (!(error instanceof NoReply) || error.mayHaveArrived) throw error;
      await sleep(systemClock, RETRY_DELAY_MS);
      return this.#call({ method, target, body });
    }
  }

  async #call<Reply>(request: Exchange): Promise<Reply> {
    const endpoint = await this.#endpoint();
    const beganMs = performance.now();
    const { status, text } = await exchange(endpoint, request);
    const tookMs = Math.round(performance.now() - beganMs);
    this.#trace(`${request.method} ${endpoint.url}${request.target}: ${status} in ${tookMs} ms`);
    if (status === 204) return undefined as Reply;
    const reply = jsonIn(text);
    if (reply !== undefined && (status === 200 || status === 202)) return reply as Reply;
    throw refusalOf(endpoint, status, reply);
  }
}
