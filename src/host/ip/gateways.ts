/** The managed networks' gateways and the metadata address, kept on a lease as the floating addresses are. */

import { readdirSync } from "node:fs";
import type { Config } from "../../model/config/config.ts";
import { bridgeName, GATEWAY_METRIC, METADATA_ADDRESS } from "../../model/network/names.ts";
import { systemBridge } from "../../model/config/node_identity.ts";
import type { ManagedNetwork } from "../../model/records/network.ts";
import { messageOf } from "../../model/refusal.ts";
import type { Gateways, Problems } from "../guest_networking.ts";
import { guestBridgeMac } from "./guest_link_commands.ts";
import { ipBatch, ipEach } from "./iproute.ts";
import { ensureNetSetting, readNetSetting } from "./sysctl.ts";

/** Guests take their IPv6 router from its link-local address, so that has to be the same on every primary. */
const ROUTER_ADDRESS = "fe80::1/64";
const METADATA = `${METADATA_ADDRESS}/32 dev lo`;

/** Each as `ADDRESS/LENGTH dev DEVICE`. */
function addressesOf({ vni, ip4, ip6 }: ManagedNetwork): string[] {
  const gateways = [ip4, ip6].flatMap((ip) => ip ? `${ip.gateway}/${ip.network.split("/")[1]}` : []);
  return [...gateways, ...ip6 ? [ROUTER_ADDRESS] : []].map((cidr) => `${cidr} dev ${bridgeName(vni)}`);
}

/** In the same form. Their metric tells ours from any other. */
async function presentAddresses(): Promise<Set<string>> {
  const lines = (await ipBatch(["address show dynamic"])).matchAll(/^\d+: (\S+) +inet6? (\S+) metric (\d+) /gm);
  const ours = [...lines].filter(([, , , metric]) => Number(metric) === GATEWAY_METRIC);
  return new Set(ours.map(([, device, cidr]) => `${cidr} dev ${device}`));
}

/** IPv4 is forwarded from the named devices only. IPv6 has one switch, which also makes a host deaf to its router. */
function enableRouting(upstream: string, { vni, ip4, ip6 }: ManagedNetwork): void {
  const bridge = bridgeName(vni);
  if (ip4) {
    for (const device of [upstream, bridge]) ensureNetSetting(`ipv4/conf/${device}/forwarding`, 1);
    ensureNetSetting(`ipv4/conf/${bridge}/arp_notify`, 1);
  }
  if (!ip6) return;
  if (readNetSetting("ipv6/conf/all/forwarding") === 0) {
    for (
      const device of readdirSync("/proc/sys/net/ipv6/conf").filter((name) => !/^(all|default|vmbr\d+)$/.test(name))
    ) {
      if (readNetSetting(`ipv6/conf/${device}/accept_ra`) === 1) ensureNetSetting(`ipv6/conf/${device}/accept_ra`, 2);
    }
    ensureNetSetting("ipv6/conf/all/forwarding", 1);
  }
  ensureNetSetting(`ipv6/conf/${bridge}/disable_ipv6`, 0);
  ensureNetSetting(`ipv6/conf/${bridge}/ndisc_notify`, 1);
}

/** The caller makes one call at a time. */
export function linuxGateways(config: Config, node: string): Gateways {
  const upstream = systemBridge(config, "upstream");
  const mac = guestBridgeMac(config, node);
  /** By VNI. An earlier primary may answer ARP until its lease ends, so guests are told again until then. */
  const announceUntilMs = new Map<number, number>();

  return {
    async renew(networks, leaseMs) {
      const beganMs = performance.now();
      const problems: Problems = new Map();
      const present = await presentAddresses();
      for (const vni of announceUntilMs.keys()) {
        if (!networks.some((network) => network.vni === vni)) announceUntilMs.delete(vni);
      }
      const wanted = networks.map((network) => ({ network, addresses: addressesOf(network) }));
      for (const { network, addresses } of wanted) {
        if (announceUntilMs.has(network.vni) && addresses.every((address) => present.has(address))) continue;
        try {
          enableRouting(upstream, network);
          announceUntilMs.set(network.vni, beganMs + leaseMs * 1.5);
        } catch (error) {
          problems.set(network.vni, `cannot route it: ${messageOf(error)}`);
        }
      }
      const seconds = Math.max(1, Math.round((beganMs + leaseMs - performance.now()) / 1000));
      const lease = `metric ${GATEWAY_METRIC} valid_lft ${seconds} preferred_lft ${seconds}`;
      const kept = new Set([METADATA, ...wanted.flatMap(({ addresses }) => addresses)]);
      const steps = wanted.flatMap(({ network: { vni }, addresses }) =>
        [
          ...addresses.map((address) => `address replace ${address} ${lease}${address.includes(":") ? " nodad" : ""}`),
          // Setting a MAC address, even the same one, makes the kernel announce every address of the device.
          ...beganMs < (announceUntilMs.get(vni) ?? 0) ? [`link set dev ${bridgeName(vni)} address ${mac}`] : [],
        ].map((command) => ({ vni, command }))
      );
      // First, since deleting a subnet's first address takes the later ones with it.
      const first = [...present].filter((address) => !kept.has(address)).map((address) => `address delete ${address}`);
      first.push(`address replace ${METADATA} scope link ${lease}`);
      const failures = await ipEach([...first, ...steps.map(({ command }) => command)]);
      for (const [index, failure] of failures) {
        const step = steps[index - first.length];
        if (step) problems.set(step.vni, `cannot set up its gateway: ${failure}`);
      }
      return problems;
    },

    async drop() {
      announceUntilMs.clear();
      const present = [...await presentAddresses()];
      // EVPN would go on offering the neighbours learnt here to the next primary.
      const routers = present.filter((address) => address.startsWith(ROUTER_ADDRESS));
      await ipEach([
        ...present.map((address) => `address delete ${address}`),
        ...routers.map((address) => address.replace(ROUTER_ADDRESS, "neighbour flush")),
      ]);
    },
  };
}
