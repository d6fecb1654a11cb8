/** The zones that follow from the managed networks, their reservations and their leases. */

import type { DnsRecord, Zone } from "../model/network/dns_zone.ts";
import { isManaged, type Lease, type Network, type Reservation } from "../model/records/network.ts";

/** The name server of a domain whose networks name none. No guest can take this name. */
const OWN_SERVER = "pvc-dns";

export interface ZoneSources {
  networks: readonly Network[];
  reservations: readonly Reservation[];
  leases: readonly Lease[];
  /** Where the zones are served. */
  serverAddress: string;
}

function isDnsName(name: string): boolean {
  return name.length <= 253 && /^([a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}$/.test(name) && !/^[\d.]+$/.test(name);
}

/** In one network, a name and an address each belong to one host: a reservation's, or else the newest lease's. */
function namedHosts({ reservations, leases }: ZoneSources): Reservation[] {
  const taken = new Set<string>();
  const newestFirst = leases.toSorted((a, b) => b.expiresAtMs - a.expiresAtMs);
  return [...reservations, ...newestFirst].filter(({ vni, hostname, address }) => {
    const keys = [`${vni} ${hostname}`, address];
    if (hostname === null || hostname === OWN_SERVER || keys.some((key) => taken.has(key))) return false;
    for (const key of keys) taken.add(key);
    return true;
  });
}

/** The same sources give the same zones, in whatever order they come. A name that DNS cannot carry is left out. */
export function zonesOf(sources: ZoneSources): Zone[] {
  const networks = sources.networks.filter(isManaged).filter(({ domain }) => isDnsName(`${OWN_SERVER}.${domain}`));
  const hosts = Map.groupBy(namedHosts(sources), ({ vni }) => vni);
  const zones = new Map<string, Map<string, DnsRecord>>();
  const add = (zone: string, name: string, type: DnsRecord["type"], content: string): void => {
    // The key sorts NS records first.
    const key = `${type === "NS" ? "" : type} ${name} ${content}`;
    zones.set(zone, (zones.get(zone) ?? new Map()).set(key, { name, type, content }));
  };
  for (const [domain, sharing] of Map.groupBy(networks, (network) => network.domain)) {
    const servers = sharing.flatMap(({ nameServers }) => nameServers).filter(isDnsName);
    if (servers.length === 0) {
      servers.push(`${OWN_SERVER}.${domain}`);
      add(domain, `${OWN_SERVER}.${domain}`, "A", sources.serverAddress);
    }
    for (const server of servers) add(domain, domain, "NS", server);
    for (const { hostname, address } of sharing.flatMap(({ vni }) => hosts.get(vni) ?? [])) {
      const name = `${hostname}.${domain}`;
      if (!isDnsName(name)) continue;
      add(domain, name, "A", address);
      const [last, ...rest] = address.split(".").reverse();
      const reverse = `${rest.join(".")}.in-addr.arpa`;
      add(reverse, `${last}.${reverse}`, "PTR", name);
      for (const server of servers) add(reverse, reverse, "NS", server);
    }
  }
  const sorted = <Value>(map: Map<string, Value>): [string, Value][] => [...map].sort(([a], [b]) => a < b ? -1 : 1);
  return sorted(zones).map(([name, records]) => ({ name, records: sorted(records).map(([, record]) => record) }));
}
