/** Snapshots of single volumes. */

import { z } from "@hono/zod-openapi";
import { messageSchema } from "../../replies/message.ts";
import { volumeSnapshotSchema } from "../../replies/volume.ts";
import { spec } from "../../spec.ts";

export const snapshotSpecs = [
  spec({
    id: "storage.snapshot.list",
    method: "get",
    path: "/storage/ceph/snapshot",
    role: "viewer",
    summary: "List the snapshots of volumes",
    params: { pool: z.string().optional(), volume: z.string().optional(), limit: z.string().optional() },
    stateless: true,
    reply: z.array(volumeSnapshotSchema),
  }),
  spec({
    id: "storage.snapshot.add",
    method: "post",
    path: "/storage/ceph/snapshot",
    role: "admin",
    summary: "Take a snapshot of a volume",
    params: { pool: z.string(), volume: z.string(), snapshot: z.string() },
    reply: messageSchema,
  }),
  spec({
    id: "storage.snapshot.get",
    method: "get",
    path: "/storage/ceph/snapshot/{pool}/{volume}/{snapshot}",
    role: "viewer",
    summary: "Show a snapshot of a volume",
    stateless: true,
    reply: z.array(volumeSnapshotSchema),
  }),
  spec({
    id: "storage.snapshot.remove",
    method: "delete",
    path: "/storage/ceph/snapshot/{pool}/{volume}/{snapshot}",
    role: "admin",
    summary: "Remove a snapshot of a volume",
    reply: messageSchema,
  }),
  spec({
    id: "storage.snapshot.add-by-path",
    method: "post",
    path: "/storage/ceph/snapshot/{pool}/{volume}/{snapshot}",
    role: "admin",
    summary: "Take a snapshot of a volume",
    reply: messageSchema,
  }),
  spec({
    id: "storage.snapshot.rename",
    method: "put",
    path: "/storage/ceph/snapshot/{pool}/{volume}/{snapshot}",
    role: "admin",
    summary: "Rename a snapshot of a volume",
    params: { new_name: z.string() },
    reply: messageSchema,
  }),
  spec({
    id: "storage.snapshot.rollback",
    method: "post",
    path: "/storage/ceph/snapshot/{pool}/{volume}/{snapshot}/rollback",
    role: "admin",
    summary: "Put a volume back to how it was at a snapshot",
    reply: messageSchema,
  }),
] as const;
