/** Builds the request for an operation. */

import { Refusal } from "../model/refusal.ts";
import { mayActAs, type Role } from "../model/values/role.ts";
import { OPERATIONS } from "./operations.ts";
import type { Args, Checked, Operation, OperationId } from "./types.ts";

export const API_PREFIX = "/api/v1";

/** The operations that destroy data want this among their arguments. */
export const CONFIRMED = { "yes-i-really-mean-it": "yes" };

export interface ApiRequest {
  method: Operation[0];
  /** The path under the API's prefix, with its query. */
  target: string;
  /** The parameters, if they go in the body. */
  form?: URLSearchParams;
}

/** An undefined value is left out, and a list repeats its key. */
function encoded(params: [string, unknown][]): URLSearchParams {
  return new URLSearchParams(params.flatMap(([name, value]) => [value ?? []].flat().map((one) => [name, String(one)])));
}

function segmentOf(value: unknown): string {
  const text = String(value ?? "");
  // These would change which route the path means.
  if (/^\.{0,2}$/.test(text)) throw new Refusal("invalid", `"${text}" is not a name. Give one.`);
  return encodeURIComponent(text.toWellFormed());
}

/** A write's parameters go in its body, where no proxy logs them, unless that is an upload or `inQuery` is set. */
export function requestFor(id: OperationId, args: object = {}, { inQuery = false } = {}): ApiRequest {
  const [method, template, , body] = OPERATIONS[id];
  const given = new Map(Object.entries(args));
  const path = template.replaceAll(/\{(\w+)\}/g, (_, name) => segmentOf(given.get(name)));
  const params = encoded([...given].filter(([name]) => !template.includes(`{${name}}`)));
  if (method !== "GET" && body !== "upload" && !inQuery) return { method, target: path, form: params };
  return { method, target: params.size > 0 ? `${path}?${params}` : path };
}

/** For what is opened rather than called: an event stream or a WebSocket. */
export function targetOf<Id extends OperationId, const Given extends Args<Id>>(
  id: Id,
  args: Checked<Id, Given>,
): string {
  return requestFor(id, args).target;
}

export function mayCall(role: Role, id: OperationId): boolean {
  const [, , needed] = OPERATIONS[id];
  return needed === "public" || mayActAs(role, needed);
}
