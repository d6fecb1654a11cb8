/** Every route under `/storage`, and those about Ceph as a whole. */

import type { Cluster } from "../../../../cluster/cluster.ts";
import { setOsdFlag } from "../../../../cluster/storage/status.ts";
import type { CephTextReply } from "../../../../protocol/replies/ceph_text.ts";
import { primaryNode } from "../../../../store/leadership.ts";
import { implement } from "../../request/route.ts";
import { benchmarkRoutes } from "./benchmarks.ts";
import { osdRoutes } from "./osds.ts";
import { poolRoutes } from "./pools.ts";
import { snapshotRoutes } from "./snapshots.ts";
import { volumeRoutes } from "./volumes.ts";

async function cephText({ ceph, store }: Cluster, type: CephTextReply["type"]): Promise<CephTextReply> {
  return {
    type,
    primary_node: store.isCurrent && primaryNode(store) || "none",
    ceph_data: await ceph.cluster.text(type === "status" ? "status" : "df"),
  };
}

export const storageRoutes = [
  implement("storage.root", () => null),
  implement("storage.status.get", ({ cluster }) => cephText(cluster, "status")),
  implement("storage.utilization.get", ({ cluster }) => cephText(cluster, "utilization")),
  implement("storage.option.set", async ({ cluster, params: { option, action } }) => {
    await setOsdFlag(cluster, option, action === "set");
    return { message: `The flag ${option} is ${action}.` };
  }),
  ...benchmarkRoutes,
  ...osdRoutes,
  ...poolRoutes,
  ...snapshotRoutes,
  ...volumeRoutes,
];
