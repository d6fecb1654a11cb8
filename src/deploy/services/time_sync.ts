/** chrony on every node. The coordinators serve the others, and stay together when no outside server answers. */

import { configText, type HostFile } from "../ssh/host_files.ts";
import { coordinatorsOf, type Deployment, type Member, type Setup } from "../plan/member.ts";
import { bringUp, enableUnits } from "../ssh/units.ts";
import { inParallel } from "../ssh/waiting.ts";

const UNIT = "chrony.service";

/** It adds to Debian's file, so the sources that the host has already stay. */
export function timeSyncFiles(setup: Omit<Setup, "secrets">, member: Member): HostFile[] {
  const { time, networks } = setup.file;
  if (!time.sync) return [];
  const others = coordinatorsOf(setup).filter(({ name }) => name !== member.name);
  const content = configText([
    ...time.servers.map((server) => `server ${server} iburst prefer`),
    ...others.map(({ addresses }) => `server ${addresses.cluster} iburst`).sort(),
    // With "orphan", coordinators that have lost their sources all follow one of themselves.
    ...member.isCoordinator ? [`allow ${networks.cluster.network}`, "local stratum 10 orphan"] : [],
  ]);
  return [{ path: "/etc/chrony/conf.d/pvc.conf", content, restarts: [UNIT] }];
}

export async function bringUpTimeSync(deployment: Deployment): Promise<void> {
  if (!deployment.file.time.sync) return;
  const hosts = deployment.members;
  await inParallel(hosts, ({ remote }) => enableUnits(remote, [UNIT]));
  await bringUp(deployment, { hosts, units: () => [UNIT] });
}
