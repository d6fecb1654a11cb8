/** Ceph as a whole. */

import { z } from "@hono/zod-openapi";
import { cephTextSchema } from "../../replies/ceph_text.ts";
import { messageSchema } from "../../replies/message.ts";
import { spec } from "../../spec.ts";
import { benchmarkSpecs } from "./benchmarks.ts";
import { osdSpecs } from "./osds.ts";
import { poolSpecs } from "./pools.ts";
import { snapshotSpecs } from "./snapshots.ts";
import { volumeSpecs } from "./volumes.ts";

export const storageSpecs = [
  spec({
    id: "storage.root",
    method: "get",
    path: "/storage",
    role: "viewer",
    summary: "Answer null",
    stateless: true,
    reply: z.null(),
  }),
  spec({
    id: "storage.status.get",
    method: "get",
    path: "/storage/ceph/status",
    role: "viewer",
    summary: `Show what "ceph status" prints`,
    stateless: true,
    reply: cephTextSchema,
  }),
  spec({
    id: "storage.utilization.get",
    method: "get",
    path: "/storage/ceph/utilization",
    role: "viewer",
    summary: `Show what "ceph df" prints`,
    stateless: true,
    reply: cephTextSchema,
  }),
  spec({
    id: "storage.option.set",
    method: "post",
    path: "/storage/ceph/option",
    role: "admin",
    summary: "Set or unset a flag on all OSDs, such as noout",
    params: { option: z.string(), action: z.enum(["set", "unset"]) },
    stateless: true,
    reply: messageSchema,
  }),
  ...benchmarkSpecs,
  ...osdSpecs,
  ...poolSpecs,
  ...snapshotSpecs,
  ...volumeSpecs,
] as const;
