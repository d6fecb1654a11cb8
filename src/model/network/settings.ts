/** Turns what a user gives into a network's record, and refuses what could not work. */

import type { Config } from "../config/config.ts";
import { checkName } from "../values/names.ts";
import { SYSTEM_NETWORKS, systemSubnet } from "../config/node_identity.ts";
import { isManaged, type ManagedNetwork, type Network } from "../records/network.ts";
import { Refusal } from "../refusal.ts";
import { addressValue, type Family, isAddress, readAddress, readDnsName, readSubnet, Subnet } from "./addresses.ts";
import { largestMtu, MIN_IPV4_MTU, MIN_IPV6_MTU, mtuOf, VXLAN_OVERHEAD_BYTES } from "./mtu.ts";
import { MAX_VNI } from "./names.ts";

/** Undefined leaves a setting as it is. Null clears it, or brings its default back. */
export interface NetworkSettings {
  description?: string;
  mtu?: number | null;
  domain?: string | null;
  nameServers?: string[];
  ip4Network?: string | null;
  ip4Gateway?: string | null;
  ip6Network?: string | null;
  ip6Gateway?: string | null;
  dhcp?: boolean;
  dhcpStart?: string | null;
  dhcpEnd?: string | null;
}

const LAST_VNI = { managed: MAX_VNI, bridged: 4094 };
/** More would not fit in a DHCP reply beside the other options. */
const MAX_NAME_SERVERS = 8;
const UNROUTABLE = ["0.0.0.0/8", "127.0.0.0/8", "169.254.0.0/16", "224.0.0.0/3", "::/8", "fe80::/10", "ff00::/8"]
  .map((cidr) => new Subnet(cidr));

function refuse(message: string): never {
  throw new Refusal("invalid", message);
}

const given = <T>(setting: T | undefined, before: T): T => setting === undefined ? before : setting;

export function subnetsOf(network: Network): Subnet[] {
  return isManaged(network) ? [network.ip4, network.ip6].flatMap((ip) => ip ? new Subnet(ip.network) : []) : [];
}

export function hostIn(subnet: Subnet, text: string, what: string): string {
  const address = readAddress(text, subnet.family, what);
  if (subnet.hasHost(address)) return address;
  refuse(`${what} ${address} is not a host address of ${subnet}. Give one inside that subnet.`);
}

function readDescription(text: string): string {
  if (!/^\d+$/.test(checkName(text, "network's description"))) return text;
  refuse(`The description "${text}" would be taken for a VNI. Put a letter in it.`);
}

function defaultDomain({ vni, description }: Network): string {
  const label = description.toLowerCase().replaceAll(/[^a-z0-9]+/g, "-").slice(0, 63).replaceAll(/^-|-$/g, "");
  return `${label || `net${vni}`}.local`;
}

function readNameServers(texts: readonly string[]): string[] {
  const servers = texts.flatMap((text) => text.split(/[,\s]+/)).filter(Boolean).map((text) => {
    const family = ([4, 6] as const).find((family) => isAddress(text, family));
    return family ? readAddress(text, family, "The name server") : readDnsName(text, "The name server");
  });
  if (servers.length > MAX_NAME_SERVERS) refuse(`A network can have ${MAX_NAME_SERVERS} name servers. Give fewer.`);
  return [...new Set(servers)];
}

type Ip = NonNullable<ManagedNetwork["ip6"]>;

function readIp(family: Family, before: Ip | null, cidr?: string | null, gatewayText?: string | null): Ip | null {
  const text = given(cidr, before?.network ?? null);
  if (text === null) {
    return gatewayText ? refuse(`An IPv${family} gateway needs a subnet. Give the IPv${family} network too.`) : null;
  }
  const subnet = readSubnet(text, family);
  const kept = before && subnet.hasHost(before.gateway) ? before.gateway : null;
  const gateway = hostIn(subnet, given(gatewayText, kept) ?? subnet.at(1), "The gateway");
  return { ...before, network: String(subnet), gateway };
}

function readIp4(before: ManagedNetwork["ip4"], settings: NetworkSettings): ManagedNetwork["ip4"] {
  const ip = readIp(4, before, settings.ip4Network, settings.ip4Gateway);
  if (!ip) {
    const wantsDhcp = settings.dhcp || settings.dhcpStart || settings.dhcpEnd;
    return wantsDhcp ? refuse("DHCP needs an IPv4 subnet. Give the IPv4 network too.") : null;
  }
  const dhcp = settings.dhcp ?? before?.dhcp ?? false;
  const first = given(settings.dhcpStart, before?.range?.start ?? null);
  const last = given(settings.dhcpEnd, before?.range?.end ?? null);
  if (first === null && last === null) return { ...ip, dhcp, range: null };
  if (first === null || last === null) refuse("A DHCP range needs a start and an end. Give both, or neither.");
  const subnet = new Subnet(ip.network);
  const [start, end] = [hostIn(subnet, first, "The DHCP range's start"), hostIn(subnet, last, "The DHCP range's end")];
  if (addressValue(start) > addressValue(end)) {
    refuse(`The DHCP range starts at ${start}, after its end. Swap the two.`);
  }
  return { ...ip, dhcp, range: { start, end } };
}

export function withSettings(before: Network, settings: NetworkSettings): Network {
  const description = readDescription(settings.description ?? before.description);
  const network = { ...before, description, mtu: given(settings.mtu, before.mtu) };
  if (network.type === "bridged") return network;
  return {
    ...network,
    domain: readDnsName(given(settings.domain, network.domain) || defaultDomain(network), "The domain"),
    nameServers: readNameServers(settings.nameServers ?? network.nameServers),
    ip4: readIp4(network.ip4, settings),
    ip6: readIp(6, network.ip6, settings.ip6Network, settings.ip6Gateway),
  };
}

export function newNetwork(vni: number, type: Network["type"], settings: NetworkSettings): Network {
  if (!Number.isInteger(vni) || vni < 1 || vni > LAST_VNI[type]) {
    const kind = type === "managed" ? "a managed network's VNI" : "a bridged network's VLAN";
    refuse(`${vni} cannot be ${kind}. Give a number from 1 to ${LAST_VNI[type]}.`);
  }
  const common = { vni, description: "", mtu: null, revision: "" };
  const managed = { domain: "", nameServers: [], ip4: null, ip6: null };
  return withSettings(type === "bridged" ? { ...common, type } : { ...common, type, ...managed }, settings);
}

function checkMtu(config: Config, network: Network): void {
  const largest = largestMtu(config, network.type);
  if ((network.mtu ?? 0) > largest) {
    const limit = isManaged(network)
      ? `VXLAN takes ${VXLAN_OVERHEAD_BYTES} bytes of the cluster network's MTU`
      : "guest_networking.bridge_mtu is the limit";
    refuse(`An MTU of ${network.mtu} is too large: ${limit}. Give at most ${largest}.`);
  }
  const [least, family] = isManaged(network) && network.ip6 ? [MIN_IPV6_MTU, 6] : [MIN_IPV4_MTU, 4];
  const mtu = mtuOf(config, network);
  if (mtu < least) refuse(`An MTU of ${mtu} is too small for IPv${family}. Give at least ${least}.`);
}

/** Whether a network fits this cluster, beside the others. */
export function checkFit(config: Config, network: Network, others: readonly Network[]): void {
  checkMtu(config, network);
  const namesake = others.find(({ description }) => description === network.description);
  if (namesake) refuse(`Network ${namesake.vni} is described as "${network.description}" already. Choose another.`);
  const taken = [
    ...UNROUTABLE.map((subnet) => ({ subnet, owner: "which is reserved" })),
    ...SYSTEM_NETWORKS.map((name) => ({ subnet: systemSubnet(config, name), owner: `the ${name} network` })),
    ...others.flatMap((other) => subnetsOf(other).map((subnet) => ({ subnet, owner: `network ${other.vni}` }))),
  ];
  for (const own of subnetsOf(network)) {
    const clash = taken.find(({ subnet }) => subnet.overlaps(own));
    if (clash) refuse(`${own} overlaps ${clash.subnet}, ${clash.owner}. Choose another subnet.`);
  }
}
