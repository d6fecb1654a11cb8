/** The protocol's client as the CLI uses it: it finds its endpoint, tries again where that is safe, and traces. */

import { sleep, systemClock } from "../../host/clock.ts";
import { Refusal } from "../../model/refusal.ts";
import { Client, type Invocation } from "../../protocol/client.ts";
import { OPERATIONS } from "../../protocol/operations.ts";
import { isRefusal, NoReply, type RawReply, refusalIn } from "../../protocol/refusals.ts";
import type { ApiRequest } from "../../protocol/request.ts";
import type { Endpoint } from "./endpoint.ts";
import { type Body, exchange } from "./transport.ts";
import { type Channel, openChannel } from "./web_socket.ts";

/** How long a read may take, and how often it is tried. */
interface Patience {
  timeoutMs: number;
  attempts: number;
}

export interface CallOptions {
  patience?: Patience;
  /** Called before a read is tried again. */
  onRetry?(): void;
  upload?: Body;
}

const RETRY_DELAY_MS = 250;
/** Long enough for another coordinator to take over from a dead primary. */
export const OUTAGE_MS = 90_000;

const USUAL_PATIENCE: Patience = { timeoutMs: 120_000, attempts: 3 };
/** One quick try, for what is only a hint. */
export const GLANCE: CallOptions = { patience: { timeoutMs: 3000, attempts: 1 } };
/**
 * A read in the middle of a wait, which outlasts a change of primary. Each try is given up soon, because its connection
 * may lead to a node that has lost its power.
 */
export const POLL: CallOptions = { patience: { timeoutMs: 5000, attempts: Infinity } };

function formBody(form: URLSearchParams): Body {
  const bytes = new TextEncoder().encode(form.toString());
  return { type: "application/x-www-form-urlencoded", byteCount: bytes.length, chunks: [bytes] };
}

/** The API cannot know where this key came from, and so what to advise. */
function checkKey({ name, url, keyVariable = "PVC_API_KEY" }: Endpoint, reply: RawReply): RawReply {
  if (reply.status !== 401) return reply;
  const { code } = refusalIn(reply);
  const advice = name === undefined ? `Set ${keyVariable}` : `Store the right one with "pvc connection add --api-key"`;
  const cause = code === "token-expired" ? ", and this one has expired" : "";
  throw new Refusal("invalid", `${url} needs a valid API key${cause}. ${advice}.`, { code });
}

export class ApiClient extends Client<CallOptions> {
  readonly #endpoint: () => Promise<Endpoint>;
  readonly #trace: (line: string) => void;

  constructor(findEndpoint: () => Promise<Endpoint>, trace: (line: string) => void) {
    super({ send: (request, options) => this.#send(request, options) });
    let found: Promise<Endpoint> | undefined;
    this.#endpoint = () => found ??= findEndpoint();
    this.#trace = trace;
  }

  /** Hands over a reply's text as it arrives, and resolves when the server ends it. `target` is from `targetOf`. */
  async stream(target: string, onText: (text: string) => void, signal: AbortSignal): Promise<void> {
    const endpoint = await this.#endpoint();
    this.#trace(`GET ${endpoint.url}${target}: as a stream`);
    const reply = checkKey(endpoint, await exchange(endpoint, { method: "GET", target, onText, signal }));
    if (reply.status !== 200) throw refusalIn(reply);
  }

  async channel(target: string, onBytes: (bytes: Uint8Array) => void): Promise<Channel> {
    const endpoint = await this.#endpoint();
    this.#trace(`GET ${endpoint.url}${target}: as a WebSocket`);
    return await openChannel(endpoint, target, onBytes);
  }

  protected override perform(invocation: Invocation<CallOptions>): Promise<unknown> {
    const [method] = OPERATIONS[invocation.id];
    return method === "GET" ? this.#read(invocation) : this.#write(invocation);
  }

  async #read(invocation: Invocation<CallOptions>): Promise<unknown> {
    const { patience: { attempts } = USUAL_PATIENCE, onRetry } = invocation.options ?? {};
    const deadlineMs = performance.now() + OUTAGE_MS;
    for (let attempt = 1;; attempt++) {
      try {
        return await super.perform(invocation);
      } catch (error) {
        if (!isRefusal(error, "unavailable") || attempt >= attempts || performance.now() > deadlineMs) throw error;
        onRetry?.();
        await sleep(systemClock, RETRY_DELAY_MS * (attempts === Infinity ? 1 : attempt));
      }
    }
  }

  /** A write is repeated only if it was never sent. An upload's data can be read only once. */
  async #write(invocation: Invocation<CallOptions>): Promise<unknown> {
    try {
      return await super.perform(invocation);
    } catch (error) {
      if (!(error instanceof NoReply) || error.mayHaveArrived || invocation.options?.upload) throw error;
      await sleep(systemClock, RETRY_DELAY_MS);
      return super.perform(invocation);
    }
  }

  async #send({ method, target, form }: ApiRequest, options: CallOptions = {}): Promise<RawReply> {
    const { patience = USUAL_PATIENCE, upload } = options;
    const endpoint = await this.#endpoint();
    const beganMs = performance.now();
    const timeoutMs = method === "GET" ? patience.timeoutMs : undefined;
    const reply = await exchange(endpoint, { method, target, body: form ? formBody(form) : upload, timeoutMs });
    const tookMs = Math.round(performance.now() - beganMs);
    this.#trace(`${method} ${endpoint.url}${target}: ${reply.status} in ${tookMs} ms`);
    return checkKey(endpoint, reply);
  }
}
