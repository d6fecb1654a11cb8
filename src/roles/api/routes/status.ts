/** The cluster as a whole. */

import { z } from "@hono/zod-openapi";
import { setMaintenance } from "../../../cluster/maintenance.ts";
import { storageFigures } from "../../../cluster/storage/status.ts";
import { primaryNode } from "../../../store/leadership.ts";
import { statusReply, statusSchema } from "../replies/status.ts";
import { messageSchema, route } from "../request/route.ts";

export const statusRoutes = [
  route({
    method: "get",
    path: "/",
    role: "public",
    summary: "Say that this is the API",
    stateless: true,
    reply: messageSchema,
    handle: () => ({ message: "PVC API version 1" }),
  }),
  route({
    method: "get",
    path: "/status",
    role: "viewer",
    summary: "Show the cluster's health, counts and resources",
    reply: statusSchema,
    async handle({ cluster }) {
      const storage = cluster.config.subsystem.enable_storage ? await storageFigures(cluster) : {};
      cluster.store.requireCurrent();
      return statusReply(cluster, storage);
    },
  }),
  route({
    method: "post",
    path: "/status",
    role: "admin",
    summary: "Turn maintenance mode on or off",
    params: { state: z.string().toLowerCase().pipe(z.enum(["true", "false"])).openapi({ enum: ["true", "false"] }) },
    reply: messageSchema,
    async handle({ cluster, params: { state } }) {
      await setMaintenance(cluster, state === "true");
      const message = state === "true"
        ? "Maintenance mode is on: no node is fenced, and no fault is recorded."
        : "Maintenance mode is off.";
      return { message };
    },
  }),
  route({
    method: "get",
    path: "/status/primary_node",
    role: "public",
    summary: "Name the primary; 204 while there is none",
    reply: z.object({ primary_node: z.string() }),
    handle({ cluster }) {
      const node = primaryNode(cluster.store);
      return node === undefined ? new Response(null, { status: 204 }) : { primary_node: node };
    },
  }),
];
