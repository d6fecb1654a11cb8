/** Pools. */

import type { Cluster } from "../../../../cluster/cluster.ts";
import { volumePools } from "../../../../cluster/storage/find.ts";
import { addPool, listPools, removePool, setPoolPgs } from "../../../../cluster/storage/pools.ts";
import type { ParamsOf } from "../../../../protocol/types.ts";
import { requireConfirmation } from "../../request/confirmation.ts";
import { limitTest, named, nonEmpty } from "../../request/matching.ts";
import { poolReply } from "../../replies/pool.ts";
import { implement } from "../../request/route.ts";

async function add(cluster: Cluster, name: string, { pgs, replcfg, tier }: ParamsOf<"storage.pool.add-by-path">) {
  await addPool(cluster, name, { pgs, replication: replcfg, tier });
  return { message: `Added pool "${name}", with ${pgs} placement groups and ${replcfg}.` };
}

export const poolRoutes = [
  implement(
    "storage.pool.list",
    async ({ cluster, params: { limit } }) =>
      nonEmpty(await listPools(cluster, limitTest(limit)), "No pool was found.").map(poolReply),
  ),
  implement("storage.pool.add", ({ cluster, params }) => add(cluster, params.pool, params)),
  implement("storage.pool.get", async ({ cluster, path: { pool } }) => {
    const names = named((await volumePools(cluster)).map(({ name }) => name), pool, String);
    nonEmpty(names, `There is no pool "${pool}". "pvc storage pool list" shows them.`);
    return (await listPools(cluster, (name) => names.includes(name))).map(poolReply);
  }),
  implement("storage.pool.add-by-path", ({ cluster, path, params }) => add(cluster, path.pool, params)),
  implement("storage.pool.set-pgs", async ({ cluster, path: { pool }, params: { pgs } }) => {
    await setPoolPgs(cluster, pool, pgs);
    return { message: `Pool "${pool}" is set to ${pgs} placement groups. Ceph moves its data in the background.` };
  }),
  implement("storage.pool.remove", async ({ cluster, path: { pool }, params, caller }) => {
    requireConfirmation(params);
    await removePool(cluster, pool, caller);
    return { message: `Removed pool "${pool}".` };
  }),
];
