/** Volumes. */

import { z } from "@hono/zod-openapi";
import { IMAGE_FORMATS } from "../../../model/storage/disk_image.ts";
import { messageSchema } from "../../replies/message.ts";
import { volumeSchema } from "../../replies/volume.ts";
import { spec } from "../../spec.ts";
import { flag, overfill } from "../parts.ts";

const size = z.string().describe("Bytes, or a number with K, M, G, T or P");

export const volumeSpecs = [
  spec({
    id: "storage.volume.list",
    method: "get",
    path: "/storage/ceph/volume",
    role: "viewer",
    summary: "List the volumes",
    params: { limit: z.string().optional(), pool: z.string().optional() },
    stateless: true,
    reply: z.array(volumeSchema),
  }),
  spec({
    id: "storage.volume.add",
    method: "post",
    path: "/storage/ceph/volume",
    role: "admin",
    summary: "Add a volume",
    params: { pool: z.string(), volume: z.string(), size, force: overfill },
    reply: messageSchema,
  }),
  spec({
    id: "storage.volume.get",
    method: "get",
    path: "/storage/ceph/volume/{pool}/{volume}",
    role: "viewer",
    summary: "Show a volume",
    stateless: true,
    reply: z.array(volumeSchema),
  }),
  spec({
    id: "storage.volume.add-by-path",
    method: "post",
    path: "/storage/ceph/volume/{pool}/{volume}",
    role: "admin",
    summary: "Add a volume",
    params: { size, force: overfill },
    reply: messageSchema,
  }),
  spec({
    id: "storage.volume.modify",
    method: "put",
    path: "/storage/ceph/volume/{pool}/{volume}",
    role: "admin",
    summary: "Resize or rename a volume",
    params: {
      new_size: size.optional(),
      new_name: z.string().optional(),
      force: flag("Go ahead although the pool could pass 80%, or the volume shrinks"),
    },
    reply: messageSchema,
  }),
  spec({
    id: "storage.volume.remove",
    method: "delete",
    path: "/storage/ceph/volume/{pool}/{volume}",
    role: "admin",
    summary: "Remove a volume and its snapshots",
    reply: messageSchema,
  }),
  spec({
    id: "storage.volume.scan",
    method: "post",
    path: "/storage/ceph/volume/{pool}/{volume}/scan",
    role: "admin",
    summary: "Read a volume from Ceph. Every listing does so too",
    reply: messageSchema,
  }),
  spec({
    id: "storage.volume.clone",
    method: "post",
    path: "/storage/ceph/volume/{pool}/{volume}/clone",
    role: "admin",
    summary: "Make an independent copy of a volume",
    params: { new_volume: z.string(), force: overfill, force_flag: flag("The name under which PVC's CLI sends force") },
    reply: messageSchema,
  }),
  spec({
    id: "storage.volume.upload",
    method: "post",
    path: "/storage/ceph/volume/{pool}/{volume}/upload",
    role: "admin",
    summary: "Replace a volume's contents with a disk image",
    params: {
      image_format: z.enum([...IMAGE_FORMATS, "vhd"]),
      file_size: z.int().min(0).optional().describe("Bytes; every format but raw needs it"),
    },
    upload: true,
    reply: messageSchema,
  }),
] as const;
