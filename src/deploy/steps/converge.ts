/** Makes the hosts match their deployment. Every step looks before it acts, so it can be repeated at any point. */

import { bringUpCeph } from "../services/ceph.ts";
import { bringUpDaemons } from "../services/daemons.ts";
import { bringUpDatabase } from "../services/database.ts";
import { checkExternalCeph } from "../services/external_ceph.ts";
import { bringUpFrr } from "../services/frr.ts";
import { installFiles } from "./install.ts";
import { recordLevel } from "./level.ts";
import { bringUpLibvirt } from "../services/libvirt.ts";
import type { Deployment } from "../plan/member.ts";
import { bringUpNetworks } from "../services/networks.ts";
import type { DebianPackage } from "../package/deb.ts";
import { inParallel } from "../ssh/waiting.ts";
import { bringUpTimeSync } from "../services/time_sync.ts";
import { bringUpZookeeper } from "../services/zookeeper.ts";

/** Writes every host's files, and brings up the networks that all else needs. */
export async function prepareHosts(deployment: Deployment, program: DebianPackage): Promise<void> {
  await inParallel(deployment.members, (host) => installFiles(deployment, host, program));
  await recordLevel(deployment, program);
  await bringUpNetworks(deployment);
}

/** Starts what is down, and restarts what runs on old files. */
export async function bringUpServices(deployment: Deployment): Promise<void> {
  await bringUpTimeSync(deployment);
  const ceph = deployment.file.external_ceph ? checkExternalCeph : bringUpCeph;
  // The database needs only ZooKeeper, and the daemons do without the database.
  const zookeeper = bringUpZookeeper(deployment);
  const services = inParallel([ceph, () => zookeeper, bringUpLibvirt, bringUpFrr], (step) => step(deployment));
  const last = [services.then(() => bringUpDaemons(deployment)), zookeeper.then(() => bringUpDatabase(deployment))];
  await inParallel(last, (step) => step);
}
