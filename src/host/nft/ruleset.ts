/**
 * The cluster's own nftables table. It tracks no connections: the state would be lost with each change of primary, and
 * guests could fill the kernel's table and so cut the node off from ZooKeeper and Ceph.
 */

import type { Config } from "../../model/config/config.ts";
import { bridgeName, METADATA_ADDRESS } from "../../model/network/names.ts";
import { systemBridge, systemSubnet } from "../../model/config/node_identity.ts";
import { type Acl, ACL_DIRECTIONS, type ManagedNetwork } from "../../model/records/network.ts";
import { VXLAN_PORT } from "../ip/guest_link_commands.ts";
import { LINK_GROUPS } from "../ip/link_groups.ts";

export const TABLE = "inet pvc";

const { managed: MANAGED, bridged: BRIDGED } = LINK_GROUPS;
const CLIENT_PORTS = "32768-65535";
const FORGED_SOURCE = "fib saddr . iif oif missing";
/** With br_netfilter loaded, frames that only cross a bridge come by the forward hook too. */
const NOT_ROUTED = ["iifname . oifname @same-bridge accept", `iifgroup ${BRIDGED} oifgroup ${BRIDGED} accept`];

export interface RulesetInput {
  config: Config;
  networks: readonly ManagedNetwork[];
  acls: readonly Acl[];
  /** The admin has switched forwarding on for the whole host, so what it routes elsewhere is not our doing. */
  hostRoutes: boolean;
}

export function block(head: string, lines: readonly string[]): string[] {
  return [`${head} {`, ...lines.map((line) => `  ${line}`), "}"];
}

function set(head: string, type: string, elements: readonly string[]): string[] {
  return block(head, [`type ${type}`, ...elements.length > 0 ? [`elements = { ${elements.join(", ")} }`] : []]);
}

function baseChain(name: string, hook: string, priority: number, rules: readonly string[]): string[] {
  return block(`chain ${name}`, [`type filter hook ${hook} priority ${priority}; policy accept;`, ...rules]);
}

function inputChains(upstream: string, hasOwnDevice: boolean): string[] {
  return [
    ...baseChain("input", "input", -10, [
      "iif lo accept",
      `iifgroup ${BRIDGED} drop`,
      `iifgroup ${MANAGED} goto from-bridge`,
      `ip daddr ${METADATA_ADDRESS} drop`,
      // VXLAN takes frames from anyone, on every address.
      ...hasOwnDevice ? [`iifname ${upstream} udp dport ${VXLAN_PORT} drop`] : [],
      // These came by way of the primary.
      "ip saddr @guests4 goto from-guest",
      "ip6 saddr @guests6 goto from-guest",
    ]),
    ...block("chain from-bridge", [
      "meta nfproto ipv4 udp dport 67 accept",
      "meta nfproto ipv6 udp dport 547 accept",
      "icmpv6 type { nd-router-solicit, nd-neighbor-solicit, nd-neighbor-advert } accept",
      "icmpv6 type { nd-router-advert, nd-redirect } drop",
      `${FORGED_SOURCE} drop`,
      `ip daddr ${METADATA_ADDRESS} tcp dport 80 accept`,
      `udp dport ${VXLAN_PORT} drop`,
      "ip daddr @closed drop",
      "iifname @trusted accept",
      "goto from-guest",
    ]),
    ...block("chain from-guest", [
      "ip daddr @closed drop",
      "meta l4proto { tcp, udp } th dport 53 accept",
      "icmp type { echo-request, echo-reply, destination-unreachable, time-exceeded } accept",
      "icmpv6 type { echo-request, echo-reply, destination-unreachable, packet-too-big, time-exceeded } accept",
      // Answers to what the node has asked of a guest. None of these can open a connection.
      `tcp dport ${CLIENT_PORTS} tcp flags & (syn | ack) != syn accept`,
      `udp sport { 53, 123 } udp dport ${CLIENT_PORTS} accept`,
      "drop",
    ]),
  ];
}

function isolationChain(upstream: string, hostRoutes: boolean): string[] {
  return baseChain("isolation", "forward", -10, [
    ...NOT_ROUTED,
    `iifgroup ${BRIDGED} drop`,
    `iifgroup ${MANAGED} ${FORGED_SOURCE} drop`,
    `iifgroup ${MANAGED} ip daddr @closed drop`,
    `iifgroup ${MANAGED} ip daddr 169.254.0.0/16 drop`,
    `iifgroup ${MANAGED} oifgroup != ${MANAGED} oifname != ${upstream} drop`,
    `iifname ${upstream} oifname != ${upstream} ip daddr @closed drop`,
    ...hostRoutes ? [] : [`iifname ${upstream} oifname != ${upstream} oifgroup != ${MANAGED} drop`],
  ]);
}

/** Each direction has a hook of its own, so what one network lets out, the other may still refuse. */
function aclChains({ networks, acls }: RulesetInput): string[] {
  const byVni = new Map(acls.map((acl) => [acl.vni, acl]));
  return ACL_DIRECTIONS.flatMap((direction) => {
    const chainOf = (vni: number): string => `vxlan${vni}-${direction}`;
    const [device, priority] = direction === "out" ? ["iifname", -9] : ["oifname", -8];
    const jumps = networks.map(({ vni }) => `${bridgeName(vni)} : jump ${chainOf(vni)}`);
    return [
      ...networks.flatMap(({ vni }) =>
        block(`chain ${chainOf(vni)}`, byVni.get(vni)?.[direction].map(({ rule }) => ruleLine(rule)) ?? [])
      ),
      ...set(`map acls-${direction}`, "ifname : verdict", jumps),
      ...baseChain(`acl-${direction}`, "forward", priority, [...NOT_ROUTED, `${device} vmap @acls-${direction}`]),
    ];
  });
}

/** With a match in front, nft can read the text only as a rule, and never as a setting of the chain. */
export function ruleLine(rule: string): string {
  return `meta length > 0 ${rule}`;
}

/** A script that replaces the table in one transaction. */
export function renderRuleset(input: RulesetInput): string {
  const { config, networks, hostRoutes } = input;
  const upstream = systemBridge(config, "upstream");
  const { trusted_vnis: trusted } = config.managed_networks;
  const guests = networks.filter(({ vni }) => !trusted.includes(vni));
  const closed = (["cluster", "storage"] as const).map((name) => String(systemSubnet(config, name)));
  const subnets = (family: 4 | 6): string => `ipv${family}_addr; flags interval; auto-merge`;
  const table = block(`table ${TABLE}`, [
    ...set("set closed", subnets(4), [...new Set(closed)]),
    ...set("set guests4", subnets(4), guests.flatMap(({ ip4 }) => ip4?.network ?? [])),
    ...set("set guests6", subnets(6), guests.flatMap(({ ip6 }) => ip6?.network ?? [])),
    ...set("set trusted", "ifname", [...new Set(trusted)].map(bridgeName)),
    ...set("set same-bridge", "ifname . ifname", networks.map(({ vni }) => `${bridgeName(vni)} . ${bridgeName(vni)}`)),
    ...inputChains(upstream, upstream !== systemBridge(config, "cluster")),
    ...isolationChain(upstream, hostRoutes),
    ...aclChains(input),
  ]);
  return [`add table ${TABLE}`, `delete table ${TABLE}`, ...table, ""].join("\n");
}
