/** What every operation works with. */

import type { Ceph } from "../host/ceph/ceph.ts";
import type { Clock } from "../host/clock.ts";
import type { Files } from "../host/files/files.ts";
import type { FirmwareFiles } from "../host/firmware/firmware_files.ts";
import type { TryDomainXml } from "../host/hypervisor/xml_trial.ts";
import type { Log } from "../host/log.ts";
import type { Disks } from "../host/osd/local_disks.ts";
import type { Random } from "../host/random.ts";
import type { RemoteClient, RemoteEndpoint } from "../host/remote_api.ts";
import type { ScriptFailure, ScriptRun } from "../host/script/sandbox.ts";
import type { AskZooKeeper } from "../host/zookeeper/server_reports.ts";
import type { Config } from "../model/config/config.ts";
import type { Catalogue } from "../store/catalogue.ts";
import type { Store } from "../store/store.ts";

export interface Cluster {
  /** The node that this process is on. */
  node: string;
  config: Config;
  store: Store;
  catalogue: Catalogue;
  ceph: Ceph;
  files: Files;
  firmwareFiles: FirmwareFiles;
  disks: Disks;
  /** A client of another cluster's API. */
  reachCluster(endpoint: RemoteEndpoint, signal: AbortSignal): RemoteClient;
  /** Resolves to what nft has against these rules, if anything. */
  tryAclRules(rules: readonly string[]): Promise<string | undefined>;
  tryDomainXml: TryDomainXml;
  /** A small ISO 9660 file system with these texts, by their paths. */
  isoImage(label: string, files: Record<string, string>): Promise<Uint8Array>;
  /** Runs a provisioning script on this host. */
  runInSandbox(run: ScriptRun): Promise<ScriptFailure>;
  askZooKeeper: AskZooKeeper;
  clock: Clock;
  random: Random;
  log: Log;
}
