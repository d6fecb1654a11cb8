/** A bridged network's carrier: a VLAN on the bridge device. */

import type { Config } from "../../model/config/config.ts";
import { mtuOf } from "../../model/network/mtu.ts";
import { bridgeName } from "../../model/network/names.ts";
import { SYSTEM_NETWORKS } from "../../model/config/node_identity.ts";
import type { BridgedNetwork } from "../../model/records/network.ts";
import type { Carrier } from "./carrier.ts";
import type { Link } from "./iproute.ts";

const DEVICE_KEY = "guest_networking.bridge_device";
const NO_VLANS = "this node's kernel has no VLANs (802.1Q). Load the module 8021q, or use a managed network";

function systemNetworkOn({ cluster: { networks } }: Config, device: string): string | undefined {
  return SYSTEM_NETWORKS.find((name) => networks[name].device === device);
}

/** Whether a device serves something other than this network's bridge. To take it could cut the node off. */
function isOthers(config: Config, { ifname, master, addr_info }: Link, vni: number): boolean {
  if (systemNetworkOn(config, ifname)) return true;
  return master ? master !== bridgeName(vni) : addr_info.some(({ scope }) => scope === "global");
}

/** The parent's MTU is raised and never lowered, since other VLANs may ride on it. */
function parentCommands(config: Config, parent: Link, neededMtu: number): string[] {
  const commands = parent.flags.includes("UP") ? [] : [`link set dev ${parent.ifname} up`];
  if (parent.mtu >= neededMtu) return commands;
  const system = systemNetworkOn(config, parent.ifname);
  if (!system) return [`link set dev ${parent.ifname} mtu ${neededMtu}`, ...commands];
  const advice = `Raise cluster.networks.${system}.mtu, or lower this network's`;
  throw new Error(`it needs an MTU of ${neededMtu}, and ${parent.ifname} has ${parent.mtu}. ${advice}`);
}

/** What it throws becomes this network's problem on this node, and stops no other network. */
export function vlanCarrier(config: Config, network: BridgedNetwork, links: readonly Link[]): Carrier {
  const { vni } = network;
  const device = config.guest_networking.bridge_device;
  if (device === undefined) throw new Error(`this node's pvc.conf has no ${DEVICE_KEY} to put the VLAN on. Set it`);
  const parent = links.find(({ ifname }) => ifname === device);
  if (!parent) throw new Error(`this node has no device ${device}. Correct ${DEVICE_KEY}`);
  const name = `vlan${vni}`;
  const isThisVlan = ({ link, linkinfo }: Link): boolean =>
    link === device && linkinfo?.info_kind === "vlan" && linkinfo.info_data?.id === vni;
  const rival = links.find((link) => link.ifname === name ? isOthers(config, link, vni) : isThisVlan(link));
  if (rival) throw new Error(`this node uses VLAN ${vni} itself, as ${rival.ifname}. Choose another VLAN`);
  return {
    name,
    prepare: parentCommands(config, parent, mtuOf(config, network)),
    create: `link ${device} type vlan id ${vni}`,
    matches: isThisVlan,
    explain: (failure) => /Unknown device type/.test(failure) ? NO_VLANS : failure,
  };
}
