/** How much of a host's memory its own services need, so that VMs are placed in the rest. */

import type { ClusterFile } from "../../model/config/cluster_file.ts";
import type { Member } from "./member.ts";

/** A Ceph monitor and its manager. */
const MONITOR_MIB = 2048;
/** The API, PostgreSQL, Patroni, PowerDNS, and what Java needs beside its heap. */
const COORDINATOR_MIB = 1024;
/** An OSD sizes its caches towards its target, and overshoots it during recovery. */
const OSD_MARGIN = 1.25;

export function reservedMiB({ memory, external_ceph }: ClusterFile, { node, isCoordinator }: Member): number {
  const coordinator = memory.zookeeper_mib + COORDINATOR_MIB + (external_ceph ? 0 : MONITOR_MIB);
  const osds = Math.ceil(node.disks.length * memory.osd_mib * OSD_MARGIN);
  return memory.system_mib + osds + (isCoordinator ? coordinator : 0);
}
