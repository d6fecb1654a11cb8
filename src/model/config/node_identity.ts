/** What follows from the config and a host's name: its role, its addresses, its BMC. */

import type { BmcAccess } from "./bmc_access.ts";
import type { Config } from "./config.ts";
import { Subnet } from "../network/addresses.ts";
import { Refusal } from "../refusal.ts";

export const SYSTEM_NETWORKS = ["upstream", "cluster", "storage"] as const;
export type SystemNetworkName = typeof SYSTEM_NETWORKS[number];

export function nodeNameOf(hostname: string): string {
  return hostname.split(".")[0] ?? hostname;
}

export function isCoordinator(config: Config, node: string): boolean {
  return config.cluster.coordinator_nodes.some((host) => nodeNameOf(host) === node);
}

/** The last run of digits in a node's name. */
export function digitsOf(node: string): string | undefined {
  return /(\d+)\D*$/.exec(node)?.[1];
}

/** `neededBy` names the config key that asks for it. */
function nodeNumber(node: string, neededBy: string): string {
  const digits = digitsOf(node);
  if (digits !== undefined) return digits;
  throw new Refusal(
    "invalid",
    `${neededBy} needs a number in the host name, and "${node}" has none. Give a fixed value.`,
  );
}

export function systemSubnet(config: Config, name: SystemNetworkName): Subnet {
  const { network_address, netmask } = config.cluster.networks[name].ipv4;
  return new Subnet(`${network_address}/${netmask}`);
}

/** This node's address on a system network. Only the node's own config gives the right answer. */
export function nodeAddress(config: Config, name: SystemNetworkName, node: string): string {
  const { ipv4, node_ip_selection } = config.cluster.networks[name];
  const key = `cluster.networks.${name}.node_ip_selection`;
  const address = node_ip_selection === "by-id"
    ? systemSubnet(config, name).host(Number(nodeNumber(node, key)))
    : node_ip_selection;
  const taken = [ipv4.floating_address, name === "upstream" && ipv4.gateway_address];
  if (address !== undefined && !taken.includes(address)) return address;
  throw new Refusal(
    "invalid",
    `${key} gives ${node} no address of its own in ${ipv4.network_address}/${ipv4.netmask}. Give a free, fixed address.`,
  );
}

/** False only where the whole config is an older API file. */
export function hasNetworks(config: Config): boolean {
  return Object.keys(config.cluster).includes("networks");
}

/** A device can be in one bridge only, so networks that share a device use the bridge of the first of them. */
export function systemBridge(config: Config, name: SystemNetworkName): string {
  if (!hasNetworks(config)) return `br${name}`;
  const { networks } = config.cluster;
  return `br${SYSTEM_NETWORKS.find((other) => networks[other].device === networks[name].device)}`;
}

/** The name by which other nodes reach a node on a system network. */
export function nodeHostname(config: Config, name: SystemNetworkName, node: string): string {
  return hasNetworks(config) ? `${node}.${config.cluster.networks[name].domain}` : node;
}

export function monitorHosts(config: Config): string[] {
  const { monitor_hosts } = config.ceph;
  if (monitor_hosts.length > 0) return monitor_hosts;
  return config.cluster.coordinator_nodes.map((host) => nodeHostname(config, "storage", nodeNameOf(host)));
}

export function bmcAccessOf({ fencing }: Config, node: string): BmcAccess | null {
  const fill = (value: string, key: string): string => value.replaceAll("{node_id}", () => nodeNumber(node, key));
  const { ipmi, redfish, driver = redfish ? "redfish" : "ipmi" } = fencing;
  if (driver === "ipmi" && ipmi) {
    const { port, username, password, cipher_suite: cipherSuite } = ipmi;
    return { driver, host: fill(ipmi.hostname, "fencing.ipmi.hostname"), port, username, password, cipherSuite };
  }
  if (driver === "redfish" && redfish) {
    const { username, password, verify_tls: verifyTls, ca_file: caFile, system } = redfish;
    return { driver, url: fill(redfish.url, "fencing.redfish.url"), username, password, verifyTls, caFile, system };
  }
  return null;
}

/** How other nodes reach a node's libvirt. */
export function libvirtUri(config: Config, node: string): string {
  return `qemu+${config.migration.transport}://${nodeHostname(config, "cluster", node)}/system`;
}
