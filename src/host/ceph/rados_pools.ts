/** Pools, through the monitors. */

import { z } from "zod";
import { Refusal } from "../../model/refusal.ts";
import type { CephPools } from "./ceph_cluster.ts";
import type { RadosClient } from "./rados_client.ts";

const count = z.number().default(0);

const poolsSchema = z.object({
  pools: z.array(z.object({
    pool: z.number(),
    pool_name: z.string(),
    size: z.number(),
    min_size: z.number(),
    crush_rule: z.number(),
    pg_num_target: z.number(),
    application_metadata: z.record(z.string(), z.unknown()),
  })),
});

const rulesSchema = z.array(z.object({
  rule_id: z.number(),
  steps: z.array(z.object({ op: z.string(), item_name: z.string().optional(), type: z.string().optional() })),
}));

const usageSchema = z.object({
  pools: z.array(z.object({
    name: z.string(),
    stats: z.object({
      stored: count,
      max_avail: count,
      quota_bytes: count,
      quota_objects: count,
      bytes_used: count,
      percent_used: count,
      objects: count,
      rd: count,
      rd_bytes: count,
      wr: count,
      wr_bytes: count,
    }),
  })),
});

const quotaSchema = z.object({
  quota_max_bytes: count,
  quota_max_objects: count,
  current_num_bytes: count,
  current_num_objects: count,
});

/** Of RBD's objects, by default. */
const OBJECT_BYTES = 4 * 2 ** 20;

const objectsSchema = z.object({
  pool_stats: z.array(z.object({
    poolid: z.number(),
    stat_sum: z.object({
      num_object_clones: count,
      num_object_copies: count,
      num_objects_missing_on_primary: count,
      num_objects_unfound: count,
      num_objects_degraded: count,
    }),
  })).default([]),
});

export function radosPools(client: RadosClient): CephPools {
  const remove = async (pool: string): Promise<void> => {
    const command = { prefix: "osd pool rm", pool, pool2: pool, yes_i_really_really_mean_it: true };
    await client.command(`remove pool "${pool}"`, command);
  };
  const set = (action: string, pool: string, key: string, value: string | number) =>
    client.command(action, { prefix: "osd pool set", pool, var: key, val: String(value), yes_i_really_mean_it: true });

  /** A quota counts each object up to its last byte, holes included, so it can run out long before "stored" says. */
  async function bytesWithinQuotas(pool: string): Promise<number> {
    const quota = await client.query("read the pools' usage", { prefix: "osd pool get-quota", pool }, quotaSchema);
    const bytes = (quota.quota_max_bytes || Infinity) - quota.current_num_bytes;
    const objects = (quota.quota_max_objects || Infinity) - quota.current_num_objects;
    return Math.max(0, Math.min(bytes, objects * OBJECT_BYTES));
  }

  return {
    remove,

    async list() {
      const [{ pools }, rules] = await Promise.all([
        client.query("list the pools", { prefix: "osd dump" }, poolsSchema),
        client.query("list the pools", { prefix: "osd crush rule dump" }, rulesSchema),
      ]);
      return pools.map((pool) => {
        const steps = rules.find((rule) => rule.rule_id === pool.crush_rule)?.steps ?? [];
        const applications = Object.keys(pool.application_metadata);
        return {
          id: pool.pool,
          name: pool.pool_name,
          pgs: pool.pg_num_target,
          copies: pool.size,
          minCopies: pool.min_size,
          // A rule for one class starts from a shadow of the tree, such as "default~ssd".
          deviceClass: steps.find(({ op }) => op === "take")?.item_name?.split("~")[1] ?? null,
          failureDomain: steps.find(({ op }) => op.startsWith("choose"))?.type ?? "host",
          holdsVolumes: applications.length === 0 || applications.includes("rbd"),
        };
      }).sort((a, b) => a.id - b.id);
    },

    async usage() {
      const { pools } = await client.query("read the pools' usage", { prefix: "df", detail: "detail" }, usageSchema);
      const withinQuotas = await Promise.all(
        pools.map(({ name, stats }) => stats.quota_bytes || stats.quota_objects ? bytesWithinQuotas(name) : Infinity),
      );
      return new Map(pools.map(({ name, stats }, index) => [name, {
        storedBytes: stats.stored,
        freeBytes: Math.min(stats.max_avail, withinQuotas[index]!),
        usedBytes: stats.bytes_used,
        usedFraction: stats.percent_used,
        objects: stats.objects,
        reads: stats.rd,
        readBytes: stats.rd_bytes,
        writes: stats.wr,
        writtenBytes: stats.wr_bytes,
      }]));
    },

    async objects() {
      const command = { prefix: "pg dump", dumpcontents: ["pools"] };
      const { pool_stats } = await client.query("count the pools' objects", command, objectsSchema);
      return new Map(pool_stats.map(({ poolid, stat_sum: sum }) => [poolid, {
        clones: sum.num_object_clones,
        copies: sum.num_object_copies,
        missingOnPrimary: sum.num_objects_missing_on_primary,
        unfound: sum.num_objects_unfound,
        degraded: sum.num_objects_degraded,
      }]));
    },

    async create({ name: pool, pgs, copies, minCopies, deviceClass }) {
      const action = `add pool "${pool}"`;
      const rule = deviceClass === null ? undefined : { name: `${deviceClass}_tier`, class: deviceClass };
      if (rule) {
        await client.command(action, {
          prefix: "osd crush rule create-replicated",
          root: "default",
          type: "host",
          ...rule,
        });
      }
      const { remark } = await client.command(action, {
        prefix: "osd pool create",
        pool,
        pg_num: pgs,
        pgp_num: pgs,
        pool_type: "replicated",
        size: copies,
        autoscale_mode: "off",
        ...(rule && { rule: rule.name }),
      });
      // Ceph calls this a success. Going on would change, and on a failure remove, a pool that is not ours.
      if (remark.includes("already exists")) throw new Refusal("invalid", `Cannot ${action}: it exists already.`);
      try {
        await Promise.all([
          set(action, pool, "min_size", minCopies),
          client.command(action, { prefix: "osd pool application enable", pool, app: "rbd" }),
        ]);
      } catch (error) {
        await remove(pool).catch(() => {});
        throw error;
      }
    },

    async setPgs(pool, pgs) {
      await set(`set the placement groups of pool "${pool}"`, pool, "pg_num", pgs);
    },
  };
}
