/** Writes each VM's JSON ahead of the first list, in short turns, so that no request has to wait for all of it. */

import type { Cluster } from "../../../cluster/cluster.ts";
import { Loop } from "../../../host/loop.ts";
import { VMS } from "../../../store/collections.ts";
import type { Service } from "../../service.ts";
import { vmListJson } from "../replies/vm_json.ts";

const VMS_PER_TURN = 20;

export function startWarmUp(cluster: Cluster): Service {
  const { store } = cluster;
  let next = 0;
  const loop = new Loop(cluster, "Reading the VMs' XML", () => {
    if (!store.isCurrent) return Promise.resolve(undefined);
    const vms = store.list(VMS);
    // The count moves on first, so that XML that cannot be read is not tried for ever.
    vmListJson(cluster, vms.slice(next, next += VMS_PER_TURN), "admin");
    return Promise.resolve(next < vms.length ? 1 : undefined);
  });
  const unsubscribe = store.subscribe((change) => {
    if (change) return;
    next = 0;
    loop.wake();
  });
  loop.wake();
  return {
    stop() {
      unsubscribe();
      return loop.stop();
    },
  };
}
