/** A cluster of twins with more running VMs than the lab could hold. Its clock stands still afterwards. */

import type { Cluster } from "../../src/cluster/cluster.ts";
import { defineVm } from "../../src/cluster/vm/define.ts";
import { NODE_STATS, VMS } from "../../src/store/collections.ts";
import { VirtualClock } from "../twins/clock.ts";
import { TwinCluster } from "../twins/cluster.ts";
import { World } from "../twins/world.ts";
import { domainXml } from "../unit/roles/api/api_rig.ts";

/** They are named vm0, vm1 and so on. */
export async function bigCluster(vmCount: number): Promise<Cluster> {
  const clock = new VirtualClock();
  const twins = new TwinCluster(new World(clock), {
    memoryMiB: 2 ** 20,
    configure: (config) => config.subsystem.enable_storage = false,
  });
  const cluster = await clock.run(twins.up());
  for (let index = 0; index < vmCount; index++) {
    const xml = domainXml(`vm${index}`).replace("vmbr100", "brupstream");
    await clock.run(defineVm(cluster, xml, { node: twins.names[index % twins.names.length] }));
  }
  for (const vm of cluster.store.list(VMS)) {
    const started = { ...vm, wanted: "start" as const, request: vm.request + 1 };
    await clock.run(cluster.store.transact((transaction) => transaction.put(VMS, vm.uuid, started)));
  }
  await clock.advance(10_000);
  const reported = cluster.store.list(NODE_STATS).flatMap(({ vms }) => Object.keys(vms)).length;
  if (reported !== vmCount) throw new Error(`Only ${reported} VMs run`);
  return cluster;
}
