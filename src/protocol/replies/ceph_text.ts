/** What Ceph's own commands print, on the wire. */

import { z } from "@hono/zod-openapi";

export const cephTextSchema = z.object({
  type: z.enum(["status", "utilization"]),
  primary_node: z.string(),
  ceph_data: z.string(),
}).openapi("CephText");

export type CephTextReply = z.infer<typeof cephTextSchema>;
