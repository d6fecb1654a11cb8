/** Calls the API. A reply that is not a success is thrown, with the server's own message. */

import { signal } from "@preact/signals";
import { encodeParams, type Params } from "../../model/api_params.ts";

export const API = "/api/v1";
const GET_TIMEOUT_MS = 30_000;

export interface Reply {
  message?: string;
  task_id?: string;
}

export class ApiError extends Error {
  /** `status` is 0 if no reply came. `problems` is by parameter. */
  constructor(message: string, readonly status: number, readonly problems: Record<string, string> = {}) {
    super(message);
  }
}

/** The API has said that there is no login. */
export const isLoggedOut = signal(false);
/** Counts writes, after each of which what is on show is read again. */
export const writes = signal(0);

function interpret<Body>(status: number, text: string): Body {
  let body;
  try {
    body = JSON.parse(text);
  } catch {
    throw new ApiError(`The server answered with status ${status}, and not as the API does.`, status);
  }
  if (status < 300) return body;
  if (status === 401) isLoggedOut.value = true;
  if (typeof body.message === "string") throw new ApiError(body.message, status);
  const problems: Record<string, string> = body.message ?? {};
  throw new ApiError(Object.entries(problems).map(([name, text]) => `${name}: ${text}`).join(" "), status, problems);
}

async function call<Body>(target: string, init: RequestInit): Promise<Body> {
  const [status, text] = await fetch(API + target, init)
    .then(async (response) => [response.status, await response.text()] as const)
    .catch(() => {
      const doubt = init.method ? " The request may have been carried out: look before you repeat it." : "";
      throw new ApiError(`The cluster does not answer.${doubt}`, 0);
    });
  return interpret(status, text);
}

export function get<Body>(path: string, params: Params = {}, timeoutMs = GET_TIMEOUT_MS): Promise<Body> {
  return call(`${path}?${encodeParams(params)}`, { signal: AbortSignal.timeout(timeoutMs) });
}

/** The API answers 404 for a list with nothing in it. */
export function list<Item>(path: string, params?: Params): Promise<Item[]> {
  return get<Item[]>(path, params).catch((error) => error.status === 404 ? [] : Promise.reject(error));
}

const writer = (method: string) => <Body = Reply>(path: string, params: Params = {}): Promise<Body> =>
  call<Body>(path, { method, body: encodeParams(params) }).finally(() => writes.value++);

export const [post, put, remove] = [writer("POST"), writer("PUT"), writer("DELETE")];

export interface Transfer {
  onProgress(fraction: number): void;
  signal: AbortSignal;
}

/** `fetch` cannot tell how much it has sent. */
export function upload(path: string, params: Params, file: File, { onProgress, signal }: Transfer): Promise<Reply> {
  const request = new XMLHttpRequest();
  const form = new FormData();
  form.append("file", file);
  request.open("POST", `${API}${path}?${encodeParams(params)}`);
  request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
  signal.addEventListener("abort", () => request.abort());
  request.send(form);
  return new Promise((resolve) => request.onloadend = resolve).then(() => {
    writes.value++;
    if (request.status === 0) throw new ApiError("The upload broke off.", 0);
    return interpret(request.status, request.responseText);
  });
}
