/** A route is written once, as a spec. The server implements it, clients call it, and the reference is made from it. */

import type { z } from "@hono/zod-openapi";
import type { Config } from "../model/config/config.ts";
import type { Role } from "../model/values/role.ts";

export type Method = "get" | "post" | "put" | "patch" | "delete";

export interface Spec<
  Id extends string = string,
  Path extends string = string,
  Shape extends z.ZodRawShape = z.ZodRawShape,
  Reply extends z.ZodType = z.ZodType,
> {
  /** The `operationId`, such as `vm.snapshot.create`. Programs rely on it, so it is never changed. */
  id: Id;
  method: Method;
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
  /** For parameters that are larger than the API's usual limit. */
  maxBodyBytes?: number;
}

/** Keeps the types of a spec's own id, path, parameters and reply. */
export function spec<
  const Id extends string,
  const Path extends string,
  Reply extends z.ZodType,
  Shape extends z.ZodRawShape = Record<never, never>,
>(given: Spec<Id, Path, Shape, Reply>): Spec<Id, Path, Shape, Reply> {
  return given;
}
