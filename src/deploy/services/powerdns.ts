/** PowerDNS on each coordinator. It is bound to the floating addresses, and so answers wherever they are. */

import { ALWAYS_RESTART, configText, dropIn, type HostFile } from "../ssh/host_files.ts";
import { coordinatorsOf, type Deployment, type Member, type Setup } from "../plan/member.ts";
import { pvcConfig } from "./pvc_config.ts";
import { bringUp, enableUnits } from "../ssh/units.ts";
import { inParallel } from "../ssh/waiting.ts";

const UNIT = "pdns.service";
export const POWERDNS_CONFIG_PATH = "/etc/powerdns/pdns.d/pvc.conf";

export function powerDnsFiles(setup: Setup, member: Member): HostFile[] {
  const { port, credentials: { dns } } = pvcConfig(setup, member).config.database.postgres;
  if (!member.isCoordinator || !dns) return [];
  const { upstream, cluster } = setup.file.networks;
  // Any server will do, so names resolve while there is no leader.
  const others = coordinatorsOf(setup).map(({ addresses }) => addresses.cluster).sort();
  const settings = {
    "local-address": `${upstream.floating_address},${cluster.floating_address}`,
    "non-local-bind": "yes",
    "launch": "gpgsql",
    "gpgsql-host": [...new Set([member.addresses.cluster, ...others])].join(),
    "gpgsql-port": port,
    "gpgsql-dbname": dns.database,
    "gpgsql-user": dns.username,
    "gpgsql-password": dns.password,
    "gpgsql-extra-connection-parameters": "connect_timeout=2 tcp_user_timeout=2000 sslmode=disable gssencmode=disable",
    // A new network or lease shows within seconds.
    "zone-cache-refresh-interval": 0,
    "cache-ttl": 1,
    "query-cache-ttl": 1,
    "negquery-cache-ttl": 1,
    "distributor-threads": 1,
    "signing-threads": 1,
    "version-string": "anonymous",
    // It would ask the Internet.
    "security-poll-suffix": "",
  };
  const content = configText(Object.entries(settings).map(([key, value]) => `${key}=${value}`));
  return [
    { path: POWERDNS_CONFIG_PATH, content, mode: "640", owner: "root:pdns", restarts: [UNIT] },
    dropIn(UNIT, [...ALWAYS_RESTART, "RestartSec=2", "Environment=MALLOC_ARENA_MAX=1"], [UNIT]),
  ];
}

export async function bringUpPowerDns(deployment: Deployment): Promise<void> {
  const hosts = coordinatorsOf(deployment);
  await inParallel(hosts, ({ remote }) => enableUnits(remote, [UNIT]));
  await bringUp(deployment, { hosts, units: () => [UNIT] });
}
