/**
 * One of Hono's routers for each method and subject, such as `GET /api/v1/vm`. Its fast router refuses a whole table if
 * two paths in it overlap, so in one table a few routes would slow all the others.
 */

import type { Result, Router } from "hono/router";
import { RegExpRouter } from "hono/router/reg-exp-router";
import { SmartRouter } from "hono/router/smart-router";
import { TrieRouter } from "hono/router/trie-router";
import { API_PREFIX } from "../../../protocol/request.ts";

/** No route has a parameter in this part of its path. */
function subjectOf(path: string): string {
  const end = path.indexOf("/", API_PREFIX.length + 1);
  return path.slice(API_PREFIX.length, end < 0 ? undefined : end);
}

export class SubjectRouter<Handler> implements Router<Handler> {
  readonly name = "SubjectRouter";
  readonly #byMethod = new Map<string, Map<string, Router<Handler>>>();

  add(method: string, path: string, handler: Handler): void {
    this.#byMethod.getOrInsert(method, new Map())
      .getOrInsertComputed(subjectOf(path), () => new SmartRouter({ routers: [new RegExpRouter(), new TrieRouter()] }))
      .add(method, path, handler);
  }

  match(method: string, path: string): Result<Handler> {
    return this.#byMethod.get(method)?.get(subjectOf(path))?.match(method, path) ?? [[]];
  }
}
