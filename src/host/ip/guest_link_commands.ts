/** The `ip` commands that give one guest network its bridge and carrier. None when they are right already. */

import type { Config } from "../../model/config/config.ts";
import { readAddress } from "../../model/network/addresses.ts";
import { MIN_IPV6_MTU, mtuOf } from "../../model/network/mtu.ts";
import { bridgeName } from "../../model/network/names.ts";
import { nodeAddress, systemBridge } from "../../model/config/node_identity.ts";
import { isManaged, type Network } from "../../model/records/network.ts";
import type { BridgePort } from "../../model/records/vm.ts";
import type { Carrier } from "./carrier.ts";
import type { Link } from "./iproute.ts";
import { isOurs, LINK_GROUPS } from "./link_groups.ts";
import { vlanCarrier } from "./vlan_carrier.ts";

export const VXLAN_PORT = 4789;

export interface LinkSituation {
  config: Config;
  node: string;
  links: readonly Link[];
  ports: readonly BridgePort[];
  hasIpv6: boolean;
}

/** Left alone, a bridge would take the lowest MAC among its ports, and the gateway's would change as VMs come and go. */
export function guestBridgeMac(config: Config, node: string): string {
  const octets = nodeAddress(config, "cluster", node).split(".").map((octet) => Number(octet).toString(16));
  return ["02", "70", ...octets.map((octet) => octet.padStart(2, "0"))].join(":");
}

/**
 * FRR tells the other nodes of a bridge's MAC address only along with an IP address, and loses track when that is a
 * gateway's and moves. Frames for the gateway would then go to every node. So each bridge has an address that stays.
 */
function anchorAddress(mac: string): string {
  return readAddress(`fe80::${mac.replaceAll(/(..):(..)/g, "$1$2")}`, 6, "The bridge's address");
}

// Never preferred, so that router advertisements come from the address that every primary has.
const anchorCommand = (anchor: string, bridge: string): string =>
  `address replace ${anchor}/64 dev ${bridge} nodad preferred_lft 0`;

/**
 * FRR 8 hears of devices and of addresses in two threads, and drops an address whose device it does not know yet.
 * Without the cluster address it opens no BGP session. Setting an address again changes nothing, but FRR hears of it.
 */
export function reminderCommands({ config, node, links }: LinkSituation): string[] {
  const [own, clusterBridge] = [nodeAddress(config, "cluster", node), systemBridge(config, "cluster")];
  const anchor = anchorAddress(guestBridgeMac(config, node));
  return links.flatMap((link) =>
    link.addr_info.filter(({ dynamic }) => !dynamic).flatMap(({ local, prefixlen }) => {
      if (
        local === own && link.ifname === clusterBridge
      ) return `address replace ${own}/${prefixlen} dev ${clusterBridge}`;
      return local === anchor && isOurs(link) ? anchorCommand(anchor, link.ifname) : [];
    })
  );
}

export function carrierOf({ config, node, links }: LinkSituation, network: Network): Carrier {
  if (!isManaged(network)) return vlanCarrier(config, network, links);
  const local = nodeAddress(config, "cluster", node);
  return {
    name: `vxlan${network.vni}`,
    prepare: [],
    // BGP tells where each MAC address is, so nothing is learnt from traffic.
    create: `type vxlan id ${network.vni} local ${local} dstport ${VXLAN_PORT} nolearning`,
    matches: ({ linkinfo: { info_kind, info_data: data } = {} }) =>
      info_kind === "vxlan" && data?.id === network.vni && data.local === local && data.port === VXLAN_PORT,
  };
}

/** A device that we did not make is taken over only if the host has no other use for it. */
function checkFree(link: Link | undefined, network: Network): void {
  if (!link || isOurs(link)) return;
  const gateways = isManaged(network) ? [network.ip4?.gateway, network.ip6?.gateway] : [];
  const address = link.addr_info.find(({ scope, local }) => scope === "global" && !gateways.includes(local));
  const master = link.master !== bridgeName(network.vni) && link.master;
  if (!address && !master) return;
  const use = master ? `is part of ${master}` : `has the address ${address?.local}`;
  throw new Error(`the host has a device ${link.ifname} of its own, which ${use}. Rename it, or use another VNI`);
}

/** libvirt gives a tap its guest's MAC address with another first octet. */
function loosePorts({ links, ports }: LinkSituation, bridge: string): Link[] {
  const tails = ports.filter((port) => port.bridge === bridge).map(({ mac }) => mac.slice(2));
  return links.filter(({ master, linkinfo, address = "" }) =>
    !master && linkinfo?.info_kind === "tun" && tails.includes(address.slice(2))
  );
}

export function guestLinkCommands(situation: LinkSituation, network: Network, carrier: Carrier): string[] {
  const { config, node, links, hasIpv6 } = situation;
  const name = bridgeName(network.vni);
  const mtu = mtuOf(config, network);
  const [bridge, found] = [name, carrier.name].map((wanted) => links.find(({ ifname }) => ifname === wanted));
  for (const link of [bridge, found]) checkFree(link, network);
  const below = found && carrier.matches(found) ? found : undefined;
  const misfit = bridge && bridge.linkinfo?.info_kind !== "bridge" ? bridge : below ? undefined : found;
  if (misfit && (misfit === bridge || !isOurs(misfit) && misfit.master !== name)) {
    throw new Error(`the host has a device ${misfit.ifname} of another kind. Rename it, or use another VNI`);
  }

  const mac = guestBridgeMac(config, node);
  const group = LINK_GROUPS[network.type];
  const isNew = bridge?.group !== String(group);
  const taps = links.filter(({ master, ifname }) => master === name && ifname !== carrier.name);
  const loose = loosePorts(situation, name);
  const noLinkLocal = (device: string) => hasIpv6 && mtu >= MIN_IPV6_MTU && `link set dev ${device} addrgenmode none`;
  const anchor = anchorAddress(mac);
  const wantsAnchor = isManaged(network) && hasIpv6 && mtu >= MIN_IPV6_MTU &&
    !bridge?.addr_info.some(({ local }) => local === anchor);
  return [
    ...carrier.prepare,
    found && !below && `link delete dev ${carrier.name}`,
    !below && `link add name ${carrier.name} mtu ${mtu} group ${LINK_GROUPS.carrier} ${carrier.create}`,
    !below && noLinkLocal(carrier.name),
    below && !isOurs(below) && `link set dev ${carrier.name} group ${LINK_GROUPS.carrier}`,
    !bridge && `link add name ${name} address ${mac} group ${group} type bridge`,
    // With snooping and no querier, IPv6 neighbours would lose each other. On a VLAN the host has nothing to say.
    isNew &&
    `link set dev ${name} group ${group} arp ${isManaged(network) ? "on" : "off"} type bridge mcast_snooping 0`,
    bridge && bridge.address !== mac && `link set dev ${name} address ${mac}`,
    ...[...below ? [below] : [], ...taps, ...loose].filter((port) => port.mtu !== mtu)
      .map(({ ifname }) => `link set dev ${ifname} mtu ${mtu}`),
    below?.master !== name && `link set dev ${carrier.name} master ${name}`,
    isManaged(network) && below?.linkinfo?.info_slave_data?.learning !== false &&
    `link set dev ${carrier.name} type bridge_slave learning off`,
    ...loose.map(({ ifname }) => `link set dev ${ifname} master ${name}`),
    bridge?.mtu !== mtu && `link set dev ${name} mtu ${mtu}`,
    (isNew || bridge?.mtu !== mtu) && noLinkLocal(name),
    !below?.flags.includes("UP") && `link set dev ${carrier.name} up`,
    !bridge?.flags.includes("UP") && `link set dev ${name} up`,
    wantsAnchor && anchorCommand(anchor, name),
  ].filter((command) => typeof command === "string");
}
