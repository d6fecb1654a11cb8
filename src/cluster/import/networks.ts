/** A PVC network comes with its ACL, reservations and leases, or not at all: without one rule it could stand open. */

import { randomHex } from "../../host/random.ts";
import { checkName } from "../../model/values/names.ts";
import { readAclRule, refuseAclRule } from "../../model/network/acl_rule.ts";
import { canonicalMac, isAddress, isDnsLabel, Subnet } from "../../model/network/addresses.ts";
import { checkFit, newNetwork, subnetsOf } from "../../model/network/settings.ts";
import type { Key } from "../../model/pvc_backup/tree.ts";
import { type Acl, isManaged, type Lease, leaseKey, type ManagedNetwork } from "../../model/records/network.ts";
import type { Network, Reservation } from "../../model/records/network.ts";
import { messageOf } from "../../model/refusal.ts";
import type { Collection } from "../../store/collection.ts";
import { ACLS, LEASES, NETWORKS, RESERVATIONS } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import { put } from "../cluster_backup/draft.ts";
import { readReservation } from "../network/reservations.ts";
import { type Candidate, checked, refuse, refused } from "./candidate.ts";

function networkOf(key: Key): Network {
  const type = key.text("nettype") ?? "managed";
  if (type !== "managed" && type !== "bridged") refuse(`Its type is "${type}". Give managed or bridged.`);
  const ip4Network = key.text("ip4_network");
  const ip6Network = key.text("ip6_network");
  return newNetwork(Number(key.name), type, {
    description: key.value,
    mtu: key.number("mtu"),
    domain: key.text("domain"),
    nameServers: key.words("name_servers"),
    ...ip4Network && {
      ip4Network,
      ip4Gateway: key.text("ip4_gateway"),
      dhcp: key.flag("dhcp4_flag"),
      dhcpStart: key.text("dhcp4_start"),
      dhcpEnd: key.text("dhcp4_end"),
    },
    ...ip6Network && { ip6Network, ip6Gateway: key.text("ip6_gateway") },
  });
}

async function aclOf(cluster: Cluster, key: Key, vni: number): Promise<Acl> {
  const rulesOf = (direction: string): Acl["in"] =>
    key.list(`firewall_rules/${direction}`).sort((one, other) =>
      (one.number("order") ?? 0) - (other.number("order") ?? 0)
    )
      .map((one) => ({
        description: checkName(one.name, "rule's description"),
        rule: readAclRule(one.text("rule") ?? ""),
      }));
  const acl = { vni, in: rulesOf("in"), out: rulesOf("out") };
  const rules = [...acl.in, ...acl.out].map(({ rule }) => rule);
  if (rules.length === 0 || !await cluster.tryAclRules(rules)) return acl;
  for (const rule of rules) {
    const objection = await cluster.tryAclRules([rule]);
    if (objection) throw refuseAclRule(rule, `nft says: ${objection}`);
  }
  refuse("nft refuses its ACL as a whole. Take rules out of the backup until it does not.");
}

function reservationsOf(key: Key, network: ManagedNetwork): Reservation[] {
  const taken: Reservation[] = [];
  const list = <T>(kind: Collection<T>) => (kind === NETWORKS ? [network] : kind === RESERVATIONS ? taken : []) as T[];
  for (const one of key.list("dhcp4_reservations")) {
    const request = { mac: one.name, address: one.text("ipaddr") ?? "", hostname: one.text("hostname") };
    try {
      taken.push(readReservation({ get: () => undefined, list }, network, request));
    } catch (error) {
      refuse(`The reservation for ${one.name}: ${messageOf(error)}`);
    }
  }
  return taken;
}

/** Those that still hold, so that a running guest's address is not given to another. */
function leasesOf(key: Key, { vni, ip4 }: ManagedNetwork, nowMs: number): Lease[] {
  return key.list("dhcp4_leases").flatMap((one) => {
    const [mac, address = "", name = ""] = [canonicalMac(one.name), one.text("ipaddr"), one.text("hostname")];
    const expiresAtMs = Number(one.text("expiry")) * 1000;
    const isInside = ip4 && isAddress(address, 4) && new Subnet(ip4.network).hasHost(address);
    if (!mac || !isInside || !(expiresAtMs > nowMs)) return [];
    const hostname = isDnsLabel(name.toLowerCase()) ? name.toLowerCase() : null;
    const clientId = one.text("clientid")?.match(/^[\da-f]{2}(:[\da-f]{2})*$/i)?.[0] ?? null;
    return [{ vni, mac, address, hostname, expiresAtMs, clientId }];
  });
}

export async function networkCandidate(cluster: Cluster, key: Key): Promise<Candidate> {
  const { name } = key;
  try {
    const network = { ...networkOf(key), revision: randomHex(cluster.random, 8) };
    const vni = String(network.vni);
    const candidate: Candidate = {
      kind: "network",
      name,
      outcome: "imported",
      notes: [`"${network.description}", ${network.type}.`],
      puts: [put(NETWORKS, vni, network)],
      isPresent({ draft }) {
        const now = draft.now.get(NETWORKS, vni);
        if (!now) checkFit(cluster.config, network, draft.after(NETWORKS));
        else if (now.type !== network.type || subnetsOf(now).join() !== subnetsOf(network).join()) {
          refuse(`This cluster has another network ${vni}, "${now.description}". Remove that one.`);
        }
        return now !== undefined;
      },
    };
    if (!isManaged(network)) {
      const hasDevice = cluster.config.guest_networking.bridge_device !== undefined;
      if (!hasDevice) candidate.notes.push("It will not work until pvc.conf has guest_networking.bridge_device.");
      return candidate;
    }
    const acl = await aclOf(cluster, key, network.vni);
    const reservations = reservationsOf(key, network);
    const leases = leasesOf(key, network, cluster.clock.wallMs());
    candidate.puts.unshift(
      put(ACLS, vni, acl),
      ...reservations.map((one) => put(RESERVATIONS, leaseKey(one), one)),
      ...leases.map((one) => put(LEASES, leaseKey(one), one)),
    );
    const ruleCount = acl.in.length + acl.out.length;
    candidate.notes.push(`ACL rules: ${ruleCount}. Reservations: ${reservations.length}. Leases: ${leases.length}.`);
    return checked(candidate);
  } catch (error) {
    return refused("network", name, error);
  }
}
