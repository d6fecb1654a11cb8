/** Callers with other tokens and addresses, and readers of the event stream. */

import { createParser } from "eventsource-parser";
import type { EventReply } from "../../../src/protocol/replies/event.ts";
import type { Api } from "../../../src/roles/api/server/app.ts";
import { type ApiRig, until } from "../roles/api/api_rig.ts";

export interface Asking {
  token?: string;
  headers?: Record<string, string>;
  form?: Record<string, string>;
  address?: string;
}

export function ask(api: Api, method: string, path: string, { token, headers, form, address }: Asking = {}) {
  const request = new Request(`https://api.test/api/v1${path}`, {
    method,
    headers: { ...token !== undefined && { "X-Api-Key": token }, ...headers },
    body: form && new URLSearchParams(form),
  });
  return api.fetch(request, { remoteAddr: { hostname: address ?? "192.0.2.1" } });
}

export async function statusOf(...call: Parameters<typeof ask>): Promise<number> {
  const response = await ask(...call);
  await response.body?.cancel();
  return response.status;
}

/** It is named after its role, unless `params` say otherwise. */
export async function newToken(rig: ApiRig, role: string, params: Record<string, string> = {}): Promise<string> {
  return (await rig.ok("POST", "/tokens", { name: role, role, ...params })).token;
}

export class StreamReader {
  readonly events: EventReply[] = [];
  ready: { resumed: boolean } | undefined;
  hasEnded = false;
  readonly #reader: ReadableStreamDefaultReader<string>;

  constructor(response: Response) {
    this.#reader = response.body!.pipeThrough(new TextDecoderStream()).getReader();
    void this.#read();
  }

  static async open(...call: [api: Api, query: string, asking: Asking]): Promise<StreamReader> {
    const reader = new StreamReader(await ask(call[0], "GET", `/events?${call[1]}`, call[2]));
    await until("the stream is ready", () => reader.ready !== undefined);
    return reader;
  }

  /** Waits for an event whose "type name action: message" matches. */
  async sees(pattern: RegExp): Promise<EventReply> {
    const find = () => this.events.find((e) => pattern.test(`${e.type} ${e.name} ${e.action}: ${e.message}`));
    await until(`an event matches ${pattern}`, () => find() !== undefined);
    return find()!;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#reader.cancel();
  }

  async #read(): Promise<void> {
    const parser = createParser({
      onEvent: ({ event, data }) => {
        if (event === "ready") this.ready = JSON.parse(data);
        if (event === undefined) this.events.push(JSON.parse(data));
      },
    });
    for (let read; !(read = await this.#reader.read()).done;) parser.feed(read.value);
    this.hasEnded = true;
  }
}
