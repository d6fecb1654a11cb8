/** How large a guest's packets may be. */

import type { Config } from "../config/config.ts";
import type { Network } from "../records/network.ts";

/** The inner Ethernet header, and the VXLAN, UDP and IPv4 headers around it. */
export const VXLAN_OVERHEAD_BYTES = 50;
export const MIN_IPV4_MTU = 576;
export const MIN_IPV6_MTU = 1280;

export function largestMtu(config: Config, type: Network["type"]): number {
  if (type === "bridged") return config.guest_networking.bridge_mtu;
  return config.cluster.networks.cluster.mtu - VXLAN_OVERHEAD_BYTES;
}

/** Never more than the device carries, which may have shrunk since the network was made. */
export function mtuOf(config: Config, { type, mtu }: Network): number {
  return Math.min(mtu ?? Infinity, largestMtu(config, type));
}
