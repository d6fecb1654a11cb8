/** Pools. */

import { z } from "@hono/zod-openapi";
import type { Cluster } from "../../../cluster/cluster.ts";
import { volumePools } from "../../../cluster/storage/find.ts";
import {
  addPool,
  DEFAULT_REPLICATION,
  listPools,
  removePool,
  setPoolPgs,
  TIERS,
} from "../../../cluster/storage/pools.ts";
import { CONFIRMATION, requireConfirmation } from "../request/confirmation.ts";
import { limitTest, named, nonEmpty } from "../request/matching.ts";
import { poolReply, poolSchema } from "../replies/pool.ts";
import { messageSchema, route } from "../request/route.ts";

const pgs = z.int().describe("Placement groups: a power of two");
const newPool = { pgs, replcfg: z.string().default(DEFAULT_REPLICATION), tier: z.enum(TIERS).default("default") };

async function add(cluster: Cluster, name: string, { pgs, replcfg, tier }: z.output<z.ZodObject<typeof newPool>>) {
  await addPool(cluster, name, { pgs, replication: replcfg, tier });
  return { message: `Added pool "${name}", with ${pgs} placement groups and ${replcfg}.` };
}

export const poolRoutes = [
  route({
    method: "get",
    path: "/storage/ceph/pool",
    role: "viewer",
    summary: "List the pools",
    params: { limit: z.string().optional() },
    stateless: true,
    reply: z.array(poolSchema),
    handle: async ({ cluster, params: { limit } }) =>
      nonEmpty(await listPools(cluster, limitTest(limit)), "No pool was found.").map(poolReply),
  }),
  route({
    method: "post",
    path: "/storage/ceph/pool",
    role: "admin",
    summary: "Add a pool",
    params: { pool: z.string(), ...newPool },
    reply: messageSchema,
    handle: ({ cluster, params }) => add(cluster, params.pool, params),
  }),
  route({
    method: "get",
    path: "/storage/ceph/pool/{pool}",
    role: "viewer",
    summary: "Show a pool",
    stateless: true,
    reply: z.array(poolSchema),
    async handle({ cluster, path: { pool } }) {
      const names = named((await volumePools(cluster)).map(({ name }) => name), pool, String);
      nonEmpty(names, `There is no pool "${pool}". "pvc storage pool list" shows them.`);
      return (await listPools(cluster, (name) => names.includes(name))).map(poolReply);
    },
  }),
  route({
    method: "post",
    path: "/storage/ceph/pool/{pool}",
    role: "admin",
    summary: "Add a pool",
    params: newPool,
    reply: messageSchema,
    handle: ({ cluster, path, params }) => add(cluster, path.pool, params),
  }),
  route({
    method: "put",
    path: "/storage/ceph/pool/{pool}",
    role: "admin",
    summary: "Set a pool's number of placement groups",
    params: { pgs },
    reply: messageSchema,
    async handle({ cluster, path: { pool }, params: { pgs } }) {
      await setPoolPgs(cluster, pool, pgs);
      return { message: `Pool "${pool}" is set to ${pgs} placement groups. Ceph moves its data in the background.` };
    },
  }),
  route({
    method: "delete",
    path: "/storage/ceph/pool/{pool}",
    role: "admin",
    summary: "Remove a pool and every volume in it",
    params: CONFIRMATION,
    reply: messageSchema,
    async handle({ cluster, path: { pool }, params }) {
      requireConfirmation(params);
      await removePool(cluster, pool);
      return { message: `Removed pool "${pool}".` };
    },
  }),
];
