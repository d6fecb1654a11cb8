/** Which bridge carries which system network, and with which addresses. */

import type { Config } from "../../model/config/config.ts";
import { nodeAddress, SYSTEM_NETWORKS, systemBridge } from "../../model/config/node_identity.ts";
import { Refusal } from "../../model/refusal.ts";

export interface BridgeLayout {
  name: string;
  device: string;
  /** The config key that names the device. */
  deviceKey: string;
  mtu: number;
  /** This node's addresses, with their prefix lengths. */
  addresses: string[];
  floating: string[];
  gateway?: string;
}

export function bridgeLayouts(config: Config, node: string): BridgeLayout[] {
  const bridges: BridgeLayout[] = [];
  for (const network of SYSTEM_NETWORKS) {
    const { device, mtu, ipv4 } = config.cluster.networks[network];
    const key = `cluster.networks.${network}`;
    const address = `${nodeAddress(config, network, node)}/${ipv4.netmask}`;
    const rival = bridges.find((other) => other.device !== device && other.addresses.includes(address));
    if (rival) {
      throw new Refusal(
        "invalid",
        `${key} puts ${address} on ${device}, and ${rival.device} has it too. Give one device or two networks.`,
      );
    }
    let bridge = bridges.find((other) => other.device === device);
    if (!bridge) {
      const name = systemBridge(config, network);
      bridges.push(bridge = { name, device, deviceKey: `${key}.device`, mtu, addresses: [], floating: [] });
    }
    if (bridge.mtu !== mtu) {
      throw new Refusal(
        "invalid",
        `${key}.mtu is ${mtu}, and another network on ${device} has ${bridge.mtu}. Give them the same MTU.`,
      );
    }
    if (!bridge.addresses.includes(address)) bridge.addresses.push(address);
    if (!bridge.floating.includes(ipv4.floating_address)) bridge.floating.push(ipv4.floating_address);
    if (network === "upstream") bridge.gateway = ipv4.gateway_address;
  }
  return bridges;
}
