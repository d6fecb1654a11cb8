/** A route is a spec of `protocol/` together with its handler. */

import type { Cluster } from "../../../cluster/cluster.ts";
import type { Role } from "../../../model/values/role.ts";
import type { Spec } from "../../../protocol/spec.ts";
import { SPECS } from "../../../protocol/specs/all.ts";
import type { OperationId, ParamsOf, PathKeys, PathOf, ReplyOf } from "../../../protocol/types.ts";
import type { Identity } from "../access/gate.ts";
import type { Server } from "../server/shared.ts";

export interface Call<Path extends string = string, Params = Record<string, unknown>> {
  cluster: Cluster;
  path: Record<PathKeys<Path>, string>;
  params: Params;
  /** Who asked: the name of their token. */
  caller: string;
  /** The caller's, for a reply that holds secrets or a parameter that needs more than the route does. */
  role: Role;
  identity: Identity;
  /** The address that the request came from. */
  address: string;
  server: Server;
  /** A public route that finds out who is calling says so here. */
  audit: { caller: string };
  /**
   * For a stream or a WebSocket: `end` is called when the caller's token or login ends, ZooKeeper is lost or this server
   * stops. Call the function that it returns when the connection closes by itself.
   */
  trackStream(end: () => void): () => void;
  /** Aborted when the client has gone or this server stops. It ends a wait, never the work. */
  signal: AbortSignal;
  request: Request;
}

export type CallOf<Id extends OperationId> = Call<PathOf<Id>, ParamsOf<Id>>;

/** A `Response` is sent as it is. */
type Answer<Reply> = Reply | Response | Promise<Reply | Response>;

export interface Route extends Spec {
  handle(call: Call): Answer<unknown>;
}

const SPECS_BY_ID = new Map<string, Spec>(SPECS.map((one) => [one.id, one]));

/** For a family of routes whose ids are put together, and whose handlers are typed by other means. */
export function implementUntyped(id: string, handle: Route["handle"]): Route {
  const found = SPECS_BY_ID.get(id);
  if (!found) throw new Error(`There is no spec "${id}"`);
  return { ...found, handle };
}

export function implement<Id extends OperationId>(
  id: Id,
  handle: NoInfer<(call: CallOf<Id>) => Answer<ReplyOf<Id>>>,
): Route {
  return implementUntyped(id, handle as Route["handle"]);
}
