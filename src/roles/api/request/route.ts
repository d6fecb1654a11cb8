/** A route is declared once. The declaration gives its validation, its place in the OpenAPI document and its types. */

import { z } from "@hono/zod-openapi";
import type { Cluster } from "../../../cluster/cluster.ts";
import type { Config } from "../../../model/config/config.ts";
import type { Role } from "../../../model/values/role.ts";
import type { Identity } from "../access/gate.ts";
import type { Server } from "../server/shared.ts";

export const API_PREFIX = "/api/v1";

export const messageSchema = z.object({ message: z.string() }).openapi("Message");

type PathKeys<Path> = Path extends `${string}{${infer Key}}${infer Rest}` ? Key | PathKeys<Rest> : never;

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
  hold(end: () => void): () => void;
  /** Aborted when the client has gone or this server stops. It ends a wait, never the work. */
  signal: AbortSignal;
  request: Request;
}

export interface RouteSpec<Path extends string, Shape extends z.ZodRawShape, Reply extends z.ZodType> {
  method: "get" | "post" | "put" | "patch" | "delete";
  /** Under `/api/v1`, such as `/vm/{vm}/state`. */
  path: Path;
  /**
   * The least role that may call it. A viewer reads, and sees no secret. An operator runs, moves, snapshots and creates
   * VMs. Whatever amounts to root on a host, or destroys storage, is an admin's.
   */
  role: Role | "public";
  /** Left out, it is audited if it writes, is for admins alone, or is upgraded to a WebSocket. */
  audited?: boolean;
  summary: string;
  /** Plain schemas, such as `z.boolean().default(false)`. The text on the wire is converted to their types. */
  params?: Shape;
  reply: Reply;
  /** 202 for a reply that holds a `task_id`. */
  status?: 200 | 202;
  /** The status for something that does not exist. Left out, it is 404 for a GET and 400 for a write. */
  missing?: 400 | 404;
  /** True when the config opens the route to callers without a token. */
  isOpen?(config: Config): boolean;
  /** It answers without ZooKeeper. */
  stateless?: boolean;
  /** The body is left unread for the handler, with no limit on its size. Parameters then come from the query alone. */
  upload?: boolean;
  /** For parameters that are larger than `MAX_BODY_BYTES`. */
  maxBodyBytes?: number;
  handle(call: Call<Path, z.output<z.ZodObject<Shape>>>): Answer<Reply> | Promise<Answer<Reply>>;
}

/** A `Response` is sent as it is. */
type Answer<Reply extends z.ZodType> = z.output<Reply> | Response;

export type Route = RouteSpec<string, z.ZodRawShape, z.ZodType>;

export function route<Path extends string, Shape extends z.ZodRawShape, Reply extends z.ZodType>(
  spec: RouteSpec<Path, Shape, Reply>,
): Route {
  return spec as unknown as Route;
}

export function flag(description: string): z.ZodDefault<z.ZodBoolean> {
  return z.boolean().default(false).describe(description);
}
