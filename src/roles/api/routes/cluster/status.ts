/** The cluster as a whole. */

import { setMaintenance } from "../../../../cluster/maintenance.ts";
import { storageFigures } from "../../../../cluster/storage/status.ts";
import { primaryNode } from "../../../../store/leadership.ts";
import { statusReply } from "../../replies/status.ts";
import { implement } from "../../request/route.ts";

export const statusRoutes = [
  implement("root.get", () => ({ message: "PVC API version 1" })),
  implement("status.get", async ({ cluster }) => {
    const storage = cluster.config.subsystem.enable_storage ? await storageFigures(cluster) : {};
    cluster.store.requireCurrent();
    return statusReply(cluster, storage);
  }),
  implement("maintenance.set", async ({ cluster, params: { state } }) => {
    await setMaintenance(cluster, state === "true");
    const message = state === "true"
      ? "Maintenance mode is on: no node is fenced, and no fault is recorded."
      : "Maintenance mode is off.";
    return { message };
  }),
  implement("primary.get", ({ cluster }) => {
    const node = primaryNode(cluster.store);
    return node === undefined ? new Response(null, { status: 204 }) : { primary_node: node };
  }),
];
