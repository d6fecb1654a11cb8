/** Everything outside that the node daemon touches. Production and the simulation differ in nothing else. */

import type { Cluster } from "../../cluster/cluster.ts";
import type { BmcConnector } from "../../host/bmc/bmc.ts";
import type { CheckSource } from "../../host/checks/check.ts";
import type { ConsoleFiles } from "../../host/console/console_files.ts";
import type { TpmMounts } from "../../host/firmware/tpm_mounts.ts";
import type { GuestNetworking } from "../../host/guest_networking.ts";
import type { Hypervisor } from "../../host/hypervisor/hypervisor.ts";
import type { SystemNetworks } from "../../host/ip/system_networks.ts";
import type { JournalTail } from "../../host/journal.ts";
import type { Machine } from "../../host/machine/machine.ts";
import type { SriovCards } from "../../host/sriov/sriov.ts";
import type { Watchdog } from "../../host/watchdog/watchdog.ts";
import type { Config } from "../../model/config/config.ts";
import type { Membership } from "../../store/membership.ts";
import type { ZoneStore } from "../../store/zones.ts";

export interface NodeWorld extends Cluster {
  node: string;
  zones: ZoneStore;
  hypervisor: Hypervisor;
  tpmMounts: TpmMounts;
  networks: SystemNetworks;
  guestNetworking: GuestNetworking;
  machine: Machine;
  sriov: SriovCards;
  watchdog: Watchdog;
  consoleFiles: ConsoleFiles;
  connectBmc: BmcConnector;
  hostChecks: CheckSource;
  journal: JournalTail;
}

/** What the daemon's parts share. */
export interface NodeContext extends NodeWorld {
  membership: Membership;
}

export function monitoringIntervalMs(config: Config): number {
  return config.timer.monitoring_interval * 1000;
}

export function keepaliveIntervalMs(config: Config): number {
  return config.timer.keepalive_interval * 1000;
}
