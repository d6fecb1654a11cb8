/** What every operation works with. */

import type { Ceph } from "../host/ceph/ceph.ts";
import type { Clock } from "../host/clock.ts";
import type { Log } from "../host/log.ts";
import type { Random } from "../host/random.ts";
import type { AskZooKeeper } from "../host/zookeeper/server_reports.ts";
import type { Config } from "../model/config/config.ts";
import type { Catalogue } from "../store/catalogue.ts";
import type { Store } from "../store/store.ts";

export interface Cluster {
  config: Config;
  store: Store;
  catalogue: Catalogue;
  ceph: Ceph;
  /** Resolves to what nft has against these rules, if anything. */
  tryAclRules(rules: readonly string[]): Promise<string | undefined>;
  askZooKeeper: AskZooKeeper;
  clock: Clock;
  random: Random;
  log: Log;
}
