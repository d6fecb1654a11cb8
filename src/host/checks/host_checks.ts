/** Every check that needs a real host. */

import { SYSTEM_NETWORKS } from "../../model/config/node_identity.ts";
import { certificateCheck, LIBVIRT_CERTIFICATES } from "./certificates.ts";
import type { CheckSource } from "./check.ts";
import { databaseCheck } from "./database.ts";
import { diskCheck } from "./disks.ts";
import { linkCheck } from "./links.ts";
import { memoryCheck } from "./memory_errors.ts";
import { packageCheck } from "./packages.ts";
import { powerSupplyCheck } from "./power_supplies.ts";
import { hostProbe } from "./probe.ts";
import { raidCheck } from "./raid.ts";
import { type PluginWorld, sitePlugins } from "./site_plugins.ts";

export function hostChecks(world: PluginWorld): CheckSource {
  const { api: { ssl }, subsystem, cluster, guest_networking: { bridge_device }, timer } = world.config;
  const devices = [
    ...SYSTEM_NETWORKS.map((name) => cluster.networks[name].device),
    ...bridge_device ? [bridge_device] : [],
  ];
  const ownCertificate = subsystem.enable_api && ssl.enabled && ssl.certificate ? [ssl.certificate] : [];
  const builtIn = [
    certificateCheck(hostProbe, [...LIBVIRT_CERTIFICATES, ...ownCertificate], Date.now),
    ...[diskCheck, packageCheck, memoryCheck, raidCheck, powerSupplyCheck].map((make) => make(hostProbe)),
    databaseCheck(world.config, world.node),
    linkCheck(hostProbe, devices, timer.monitoring_interval * 1000),
  ];
  const plugins = sitePlugins(world);
  return async () => [...builtIn, ...await plugins()];
}
