/** dnsmasq's settings, hosts and leases as text. Every value in them has been checked on its way into the records. */

import type { Config } from "../../model/config/config.ts";
import { canonicalMac, isAddress, isDnsLabel, Subnet } from "../../model/network/addresses.ts";
import { mtuOf } from "../../model/network/mtu.ts";
import { bridgeName } from "../../model/network/names.ts";
import { advertisesPrefix, type ManagedNetwork, type Reservation } from "../../model/records/network.ts";
import type { ServedLease } from "../guest_networking.ts";

/** Long, so that guests keep their addresses through an outage of the control plane. */
const LEASE_TIME = "24h";

export const FILE_NAMES = { settings: "dnsmasq.conf", reservations: "reservations", names: "names", leases: "leases" };

function networkLines(config: Config, network: ManagedNetwork): string[] {
  const { vni, ip4, ip6, domain, nameServers } = network;
  // dnsmasq tags each request with the name of the device that it came by.
  const bridge = bridgeName(vni);
  const option = (text: string): string => `dhcp-option=tag:${bridge},${text}`;
  const resolvers = (family: 4 | 6, gateway: string): string[] => {
    const given = nameServers.filter((server) => isAddress(server, family));
    return given.length > 0 ? given : [gateway];
  };
  const lines = [`interface=${bridge}`, `local=/${domain}/`];
  for (const ip of [ip4, ip6]) if (ip) lines.push(`domain=${domain},${ip.network}`, `rev-server=${ip.network}`);
  if (ip4?.dhcp) {
    const subnet = new Subnet(ip4.network);
    const range = ip4.range ? `${ip4.range.start},${ip4.range.end}` : `${subnet.at(0)},static`;
    lines.push(
      `dhcp-range=${range},${subnet.mask},${LEASE_TIME}`,
      option(`option:router,${ip4.gateway}`),
      option(`option:dns-server,${resolvers(4, ip4.gateway).join(",")}`),
      // Also to a guest that does not ask: without it, small packets pass and large transfers hang.
      `dhcp-option-force=tag:${bridge},option:mtu,${mtuOf(config, network)}`,
    );
  }
  if (ip6 && advertisesPrefix(network)) {
    lines.push(
      `dhcp-range=${new Subnet(ip6.network).at(0)},ra-stateless,ra-names,64,${LEASE_TIME}`,
      `ra-param=${bridge},mtu:${mtuOf(config, network)},60,9000`,
      option(`option6:dns-server,${resolvers(6, ip6.gateway).map((server) => `[${server}]`).join(",")}`),
      option(`option6:domain-search,${domain}`),
    );
  }
  return lines;
}

export function settingsText(config: Config, networks: readonly ManagedNetwork[], directory: string): string {
  return [
    "keep-in-foreground",
    "log-facility=-",
    "pid-file=",
    // Only the gateways: PowerDNS has port 53 of the floating addresses.
    "bind-dynamic",
    "except-interface=lo",
    // Given one device and no pattern, dnsmasq ties its socket to it, and is deaf once that bridge has been remade.
    "interface=pvc-unused*",
    "no-hosts",
    "domain-needed",
    "cache-size=10000",
    "dhcp-authoritative",
    // A guest is its MAC address, as in the records.
    "dhcp-ignore-clid",
    // It would serve nobody else while it waits for the answer.
    "no-ping",
    // Two networks may each have a "web1". That needs a default domain, which no guest gets.
    "dhcp-fqdn",
    "domain=invalid",
    "dhcp-lease-max=1000000",
    "quiet-ra",
    `dhcp-leasefile=${directory}/${FILE_NAMES.leases}`,
    `dhcp-hostsfile=${directory}/${FILE_NAMES.reservations}`,
    `addn-hosts=${directory}/${FILE_NAMES.names}`,
    ...networks.flatMap((network) => networkLines(config, network)),
    "",
  ].join("\n");
}

/** `names` are by MAC address. A reservation's own name comes first. */
export function reservationsText(reservations: readonly Reservation[], names: ReadonlyMap<string, string>): string {
  const reserved = new Set(reservations.map(({ mac }) => mac));
  return [
    ...reservations.map(({ mac, address, hostname }) => [mac, address, hostname ?? names.get(mac)]),
    ...[...names].filter(([mac]) => !reserved.has(mac)),
  ].map((fields) => `${fields.filter(Boolean).join(",")}\n`).join("");
}

/** A reserved name resolves without a lease, and no other guest can take it. */
export function namesText(networks: readonly ManagedNetwork[], reservations: readonly Reservation[]): string {
  const domains = new Map(networks.map(({ vni, domain }) => [vni, domain]));
  return reservations.filter(({ vni, hostname }) => hostname && domains.has(vni))
    .map(({ vni, address, hostname }) => `${address} ${hostname}.${domains.get(vni)}\n`).join("");
}

export function leasesText(leases: readonly ServedLease[]): string {
  return leases.map(({ expiresAtMs, mac, address, hostname, clientId }) =>
    `${Math.floor(expiresAtMs / 1000)} ${mac} ${address} ${hostname ?? "*"} ${clientId ?? "*"}\n`
  ).join("");
}

/** Whole lines only, since dnsmasq rewrites the file in place. A host name is the guest's own word. */
export function parseLeases(text: string): ServedLease[] {
  return [...text.matchAll(/^(\d+) (\S+) (\S+) (\S+) (\S+)\n/gm)].flatMap((match) => {
    const [, expiry, hardware = "", address = "", name = "", id = ""] = match;
    const mac = canonicalMac(hardware);
    if (!mac || !isAddress(address, 4)) return [];
    const hostname = isDnsLabel(name.toLowerCase()) ? name.toLowerCase() : null;
    return { mac, address, hostname, expiresAtMs: Number(expiry) * 1000, clientId: id === "*" ? null : id };
  });
}
