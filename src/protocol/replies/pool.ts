/** Pools on the wire. */

import { z } from "@hono/zod-openapi";

export const poolSchema = z.object({
  name: z.string(),
  volume_count: z.int(),
  tier: z.string(),
  pgs: z.string(),
  copies: z.int(),
  mincopies: z.int(),
  stats: z.object({
    id: z.int(),
    stored_bytes: z.int(),
    free_bytes: z.int(),
    used_bytes: z.int(),
    used_percent: z.number().describe("From 0 to 1"),
    num_objects: z.int(),
    num_object_clones: z.int(),
    num_object_copies: z.int(),
    num_objects_missing_on_primary: z.int(),
    num_objects_unfound: z.int(),
    num_objects_degraded: z.int(),
    read_ops: z.int(),
    read_bytes: z.int(),
    write_ops: z.int(),
    write_bytes: z.int(),
  }),
}).openapi("Pool");

export type PoolReply = z.infer<typeof poolSchema>;
