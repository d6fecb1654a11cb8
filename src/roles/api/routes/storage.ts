/** Every route under `/storage`, and those about Ceph as a whole. */

import { z } from "@hono/zod-openapi";
import { setOsdFlag } from "../../../cluster/storage/status.ts";
import { primaryNode } from "../../../store/leadership.ts";
import { messageSchema, route } from "../request/route.ts";
import { benchmarkRoutes } from "./storage_benchmarks.ts";
import { osdRoutes } from "./storage_osds.ts";
import { poolRoutes } from "./storage_pools.ts";
import { snapshotRoutes } from "./storage_snapshots.ts";
import { volumeRoutes } from "./storage_volumes.ts";

const textSchema = z.object({
  type: z.enum(["status", "utilization"]),
  primary_node: z.string(),
  ceph_data: z.string(),
}).openapi("CephText");

export type CephTextReply = z.infer<typeof textSchema>;

function textRoute(path: string, type: CephTextReply["type"]) {
  const report = type === "status" ? "status" : "df";
  return route({
    method: "get",
    path,
    role: "viewer",
    summary: `Show what "ceph ${report}" prints`,
    stateless: true,
    reply: textSchema,
    handle: async ({ cluster: { ceph, store } }) => ({
      type,
      primary_node: store.isCurrent && primaryNode(store) || "none",
      ceph_data: await ceph.cluster.text(report),
    }),
  });
}

export const storageRoutes = [
  route({
    method: "get",
    path: "/storage",
    role: "viewer",
    summary: "Answer null",
    stateless: true,
    reply: z.null(),
    handle: () => null,
  }),
  textRoute("/storage/ceph/status", "status"),
  textRoute("/storage/ceph/utilization", "utilization"),
  route({
    method: "post",
    path: "/storage/ceph/option",
    role: "admin",
    summary: "Set or unset a flag on all OSDs, such as noout",
    params: { option: z.string(), action: z.enum(["set", "unset"]) },
    stateless: true,
    reply: messageSchema,
    async handle({ cluster, params: { option, action } }) {
      await setOsdFlag(cluster, option, action === "set");
      return { message: `The flag ${option} is ${action}.` };
    },
  }),
  ...benchmarkRoutes,
  ...osdRoutes,
  ...poolRoutes,
  ...snapshotRoutes,
  ...volumeRoutes,
];
