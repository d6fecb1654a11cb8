/** Connects a process to the real cluster that this host's config describes. */

import type { Cluster } from "../cluster/cluster.ts";
import { radosCeph } from "../host/ceph/rados_ceph.ts";
import { systemClock } from "../host/clock.ts";
import { loadConfig } from "../host/config_file.ts";
import { localFirmwareFiles } from "../host/firmware/firmware_files.ts";
import { domainXmlTrier } from "../host/hypervisor/xml_trial.ts";
import { stderrLog } from "../host/log.ts";
import { tryAclRules } from "../host/nft/firewall.ts";
import { systemRandom } from "../host/random.ts";
import { runInSandbox } from "../host/script/sandbox.ts";
import { zookeeperConnector } from "../host/zookeeper/client.ts";
import { zookeeperAsker } from "../host/zookeeper/server_reports.ts";
import { nodeNameOf } from "../model/config/node_identity.ts";
import type { Layout } from "../store/collections.ts";
import { localFiles } from "../host/files/local_files.ts";
import { isoImage } from "../host/iso_image.ts";
import { localDisks } from "../host/osd/local_disks.ts";
import { remoteClient } from "../host/remote_api.ts";
import { openCatalogue } from "../store/sql/open.ts";
import { Store } from "../store/store.ts";

/** It does not wait for ZooKeeper, Ceph or PostgreSQL: each may be down. */
export async function openCluster(layout: Layout): Promise<Cluster> {
  const config = await loadConfig();
  const log = stderrLog({ debug: config.logging.debug_logging });
  const store = new Store({ connect: zookeeperConnector(config), clock: systemClock, log, layout });
  return {
    config,
    log,
    store,
    clock: systemClock,
    random: systemRandom,
    catalogue: openCatalogue(config),
    tryAclRules,
    isoImage,
    tryDomainXml: domainXmlTrier(config),
    runInSandbox: (run) => runInSandbox(config, run),
    ceph: radosCeph(config),
    files: localFiles,
    firmwareFiles: localFirmwareFiles,
    disks: localDisks,
    reachCluster: remoteClient,
    askZooKeeper: zookeeperAsker(config),
    node: nodeNameOf(Deno.hostname()),
  };
}
