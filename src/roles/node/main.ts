/** `pvc node run`: the node daemon, on this host's real services. */

import { connectBmc } from "../../host/bmc/connect.ts";
import { hostChecks } from "../../host/checks/host_checks.ts";
import { consoleLogFiles } from "../../host/console/log_files.ts";
import { dnsmasqServer } from "../../host/dnsmasq/dnsmasq.ts";
import { linuxTpmMounts } from "../../host/firmware/linux_tpm_mounts.ts";
import { libvirtHypervisor } from "../../host/hypervisor/libvirt.ts";
import { linuxGateways } from "../../host/ip/gateways.ts";
import { linuxGuestLinks } from "../../host/ip/guest_links.ts";
import { linuxSystemNetworks } from "../../host/ip/linux_networks.ts";
import { journalTail } from "../../host/journal.ts";
import { linuxMachine } from "../../host/machine/linux_machine.ts";
import { nftMetadataGuard } from "../../host/nft/metadata_guard.ts";
import { linuxSriov } from "../../host/sriov/linux_sriov.ts";
import { nftFirewall } from "../../host/nft/firewall.ts";
import { kernelWatchdog } from "../../host/watchdog/kernel_watchdog.ts";
import { configuredPfs } from "../../model/config/sections/sriov.ts";
import { coordinatorState } from "../../policy/node_state.ts";
import { DAEMON_LAYOUT, NODES } from "../../store/collections.ts";
import { openZones } from "../../store/sql/open.ts";
import { chosenSuccessor, primaryNode } from "../../store/leadership.ts";
import { openCluster } from "../open_cluster.ts";
import { runUntilSignalled } from "../service.ts";
import { startNodeDaemon } from "./daemon.ts";
import { startMetadataGuard } from "./metadata_guard.ts";

export async function runNode(): Promise<void> {
  const cluster = await openCluster(DAEMON_LAYOUT);
  const { config, node, store, log } = cluster;
  const ownState = (): string => {
    const record = store.get(NODES, node);
    return record ? coordinatorState(record, primaryNode(store), chosenSuccessor(store)) : "client";
  };
  const daemon = await startNodeDaemon({
    ...cluster,
    zones: openZones(config),
    hypervisor: libvirtHypervisor(config),
    tpmMounts: linuxTpmMounts(config),
    networks: linuxSystemNetworks(config, node, log),
    guestNetworking: {
      links: linuxGuestLinks(config, node),
      firewall: nftFirewall(config),
      gateways: linuxGateways(config, node),
      dhcp: dnsmasqServer(config, log),
    },
    machine: linuxMachine(),
    sriov: linuxSriov(configuredPfs(config.guest_networking)),
    watchdog: kernelWatchdog(config.fencing.watchdog_device),
    consoleFiles: consoleLogFiles,
    connectBmc,
    hostChecks: hostChecks({ config, node, coordinatorState: ownState }),
    journal: journalTail(config.logging.node_log_lines),
  });
  const guard = startMetadataGuard(cluster, node, nftMetadataGuard);
  await runUntilSignalled(log, [() => daemon.stop(), guard.stop, () => store.close()]);
}
