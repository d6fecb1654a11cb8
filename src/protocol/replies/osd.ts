/** OSDs on the wire. */

import { z } from "@hono/zod-openapi";

export const osdSchema = z.object({
  id: z.string(),
  fsid: z.string(),
  node: z.string(),
  device: z.string(),
  is_split: z.boolean(),
  db_device: z.string(),
  stats: z.object({
    uuid: z.string(),
    up: z.int(),
    in: z.int(),
    primary_affinity: z.number(),
    utilization: z.number(),
    var: z.number(),
    pgs: z.int(),
    kb: z.int(),
    kb_used: z.int(),
    kb_used_data: z.int(),
    kb_used_omap: z.int(),
    kb_used_meta: z.int(),
    kb_avail: z.int(),
    weight: z.number(),
    reweight: z.number(),
    class: z.string(),
    node: z.string(),
    used: z.string(),
    avail: z.string(),
    wr_ops: z.string(),
    wr_data: z.string(),
    rd_ops: z.string(),
    rd_data: z.string(),
    state: z.string(),
  }),
}).openapi("Osd");

export type OsdReply = z.infer<typeof osdSchema>;
