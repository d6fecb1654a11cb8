/** Pools. */

import { z } from "@hono/zod-openapi";
import { DEFAULT_REPLICATION, TIERS } from "../../../model/storage/pool.ts";
import { messageSchema } from "../../replies/message.ts";
import { poolSchema } from "../../replies/pool.ts";
import { spec } from "../../spec.ts";
import { CONFIRMATION } from "../parts.ts";

const pgs = z.int().describe("Placement groups: a power of two");
const newPool = { pgs, replcfg: z.string().default(DEFAULT_REPLICATION), tier: z.enum(TIERS).default("default") };

export const poolSpecs = [
  spec({
    id: "storage.pool.list",
    method: "get",
    path: "/storage/ceph/pool",
    role: "viewer",
    summary: "List the pools",
    params: { limit: z.string().optional() },
    stateless: true,
    reply: z.array(poolSchema),
  }),
  spec({
    id: "storage.pool.add",
    method: "post",
    path: "/storage/ceph/pool",
    role: "admin",
    summary: "Add a pool",
    params: { pool: z.string(), ...newPool },
    reply: messageSchema,
  }),
  spec({
    id: "storage.pool.get",
    method: "get",
    path: "/storage/ceph/pool/{pool}",
    role: "viewer",
    summary: "Show a pool",
    stateless: true,
    reply: z.array(poolSchema),
  }),
  spec({
    id: "storage.pool.add-by-path",
    method: "post",
    path: "/storage/ceph/pool/{pool}",
    role: "admin",
    summary: "Add a pool",
    params: newPool,
    reply: messageSchema,
  }),
  spec({
    id: "storage.pool.set-pgs",
    method: "put",
    path: "/storage/ceph/pool/{pool}",
    role: "admin",
    summary: "Set a pool's number of placement groups",
    params: { pgs },
    reply: messageSchema,
  }),
  spec({
    id: "storage.pool.remove",
    method: "delete",
    path: "/storage/ceph/pool/{pool}",
    role: "admin",
    summary: "Remove a pool and every volume in it",
    params: CONFIRMATION,
    reply: messageSchema,
  }),
] as const;
