/** OVAs on the wire. */

import { z } from "@hono/zod-openapi";

export const ovaSchema = z.object({
  id: z.int(),
  name: z.string(),
  volumes: z.array(z.object({
    pool: z.string(),
    volume_name: z.string(),
    volume_format: z.string(),
    disk_id: z.string(),
    disk_size_gb: z.int().describe("GiB, rounded up"),
  })),
}).openapi("Ova");

export type OvaReply = z.infer<typeof ovaSchema>;
