/** Volumes and their snapshots on the wire. `stats` is what `rbd info --format json` prints. */

import { z } from "@hono/zod-openapi";

const statsSchema = z.object({
  name: z.string(),
  id: z.string(),
  size: z.int(),
  objects: z.int(),
  order: z.int(),
  object_size: z.int(),
  snapshot_count: z.int(),
  block_name_prefix: z.string(),
  format: z.int(),
  features: z.array(z.string()),
  op_features: z.array(z.string()),
  flags: z.array(z.string()),
  create_timestamp: z.string(),
  access_timestamp: z.string(),
  modify_timestamp: z.string(),
});

export const volumeSchema = z.object({
  name: z.string(),
  pool: z.string(),
  stats: statsSchema.extend({ size: z.string().describe("Rounded up, such as 4096M"), size_bytes: z.int() }),
}).openapi("Volume");

export const volumeSnapshotSchema = z.object({
  pool: z.string(),
  volume: z.string(),
  snapshot: z.string(),
  stats: statsSchema.extend({ protected: z.enum(["true", "false"]) }),
}).openapi("VolumeSnapshot");

export type VolumeReply = z.infer<typeof volumeSchema>;
export type VolumeSnapshotReply = z.infer<typeof volumeSnapshotSchema>;
export type VolumeStats = z.infer<typeof statsSchema>;
