/** The protocol's client as the browser uses it. It remembers what was refused, so that a remedy can ask again. */

import { signal } from "@preact/signals";
import { Refusal } from "../../model/refusal.ts";
import { Client, type Invocation } from "../../protocol/client.ts";
import { OPERATIONS } from "../../protocol/operations.ts";
import { ApiRefusal, NoReply, type RawReply, refusalOfTask } from "../../protocol/refusals.ts";
import { isOperationId } from "../../protocol/remedies.ts";
import type { TaskRow } from "../../protocol/replies/rows.ts";
import { API_PREFIX, type ApiRequest } from "../../protocol/request.ts";
import type { OperationId } from "../../protocol/types.ts";

const GET_TIMEOUT_MS = 30_000;

/** What the UI shows of a write's reply. */
export interface Reply {
  message?: string;
  task_id?: string;
}

export interface Upload {
  file: File;
  onProgress(fraction: number): void;
  signal: AbortSignal;
}

interface CallOptions {
  /** For a read. */
  timeoutMs?: number;
  upload?: Upload;
}

/** A remedy, ready to be carried out. */
export interface Offer {
  label: string;
  operation: OperationId;
  /** It makes the refused request again. Otherwise it only clears the way for that. */
  isRetry: boolean;
  run(): Promise<Reply>;
}

/** The API has said that there is no login. */
export const isLoggedOut = signal(false);
/** Counts writes, after each of which what is on show is read again. */
export const writes = signal(0);

const SERVER = "The server";

async function sendPlain({ method, target, form }: ApiRequest, timeoutMs = GET_TIMEOUT_MS): Promise<RawReply> {
  const isRead = method === "GET";
  try {
    const signal = isRead ? AbortSignal.timeout(timeoutMs) : undefined;
    const response = await fetch(API_PREFIX + target, { method, body: form, signal });
    return { status: response.status, text: await response.text(), server: SERVER };
  } catch {
    const doubt = isRead ? "" : " The request may have been carried out: look before you repeat it.";
    throw new NoReply(`The cluster does not answer.${doubt}`, !isRead);
  }
}

/** `fetch` cannot tell how much it has sent. */
async function sendFile({ method, target }: ApiRequest, { file, onProgress, signal }: Upload): Promise<RawReply> {
  const request = new XMLHttpRequest();
  const form = new FormData();
  form.append("file", file);
  request.open(method, API_PREFIX + target);
  request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
  signal.addEventListener("abort", () => request.abort());
  request.send(form);
  await new Promise((resolve) => request.onloadend = resolve);
  if (request.status === 0) throw new NoReply("The upload broke off.", true);
  return { status: request.status, text: request.responseText, server: SERVER };
}

class WebClient extends Client<CallOptions> {
  readonly #refused = new WeakMap<Refusal, Invocation<CallOptions>>();
  /** By the id of the task that each has made. */
  readonly #submitted = new Map<string, Invocation<CallOptions>>();

  constructor() {
    super({
      send: (request, { upload, timeoutMs } = {}) => upload ? sendFile(request, upload) : sendPlain(request, timeoutMs),
    });
  }

  /** For a call that was put together earlier, and whose reply is only reported. */
  async write(invocation: Invocation<CallOptions>): Promise<Reply> {
    return Object(await this.perform(invocation));
  }

  offerFor(error: unknown): Offer | undefined {
    return error instanceof Refusal ? this.#offer(error, this.#refused.get(error)) : undefined;
  }

  /** Only the page that asked for a task can ask for it again. */
  offerForTask(task: TaskRow): Offer | undefined {
    return this.#offer(refusalOfTask(task), this.#submitted.get(task.id));
  }

  protected override async perform(invocation: Invocation<CallOptions>): Promise<unknown> {
    try {
      const reply = await super.perform(invocation);
      const { task_id }: Reply = Object(reply);
      if (task_id) this.#submitted.set(task_id, invocation);
      return reply;
    } catch (error) {
      if (error instanceof ApiRefusal && error.status === 401) isLoggedOut.value = true;
      if (error instanceof Refusal) this.#refused.set(error, invocation);
      throw error;
    } finally {
      if (OPERATIONS[invocation.id][0] !== "GET") writes.value++;
    }
  }

  #offer({ remedy }: Refusal, refused: Invocation<CallOptions> | undefined): Offer | undefined {
    if (!remedy) return undefined;
    const next = remedy.type === "operation"
      ? isOperationId(remedy.id) && { id: remedy.id, args: remedy.path }
      : refused && { ...refused, args: { ...refused.args, [remedy.name]: true } };
    if (!next) return undefined;
    const label = remedy.effect.charAt(0).toUpperCase() + remedy.effect.slice(1);
    return { label, operation: next.id, isRetry: remedy.type === "parameter", run: () => this.write(next) };
  }
}

export const api = new WebClient();
