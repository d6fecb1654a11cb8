/** A restore brings back networks with their ACLs and reservations, if they fit beside those added since. */

import { randomHex } from "../../host/random.ts";
import { aclRuleProblem } from "../../model/network/acl_rule.ts";
import { canonicalMac, isDnsLabel, Subnet } from "../../model/network/addresses.ts";
import { checkFit } from "../../model/network/settings.ts";
import { isManaged } from "../../model/records/network.ts";
import { messageOf } from "../../model/refusal.ts";
import { ACLS, NETWORKS, RESERVATIONS } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import { usersOfNetwork } from "../network/networks.ts";
import { type Backup, cannotRestore, recordsIn } from "./file.ts";
import { type Draft, isSameRecord, put } from "./draft.ts";

export async function checkAclRules(cluster: Cluster, backup: Backup): Promise<void> {
  for (const acl of recordsIn(backup, ACLS).values()) {
    const rules = [...acl.in, ...acl.out].map(({ rule }) => rule);
    if (rules.length === 0 || isSameRecord(acl, cluster.store.get(ACLS, String(acl.vni)))) continue;
    const problem = rules.map(aclRuleProblem).find(Boolean) ?? await cluster.tryAclRules(rules);
    if (problem) throw cannotRestore([`A rule in the ACL of network ${acl.vni} is refused: ${problem}`]);
  }
}

function checkReservations(draft: Draft): void {
  const networks = new Map(draft.after(NETWORKS).filter(isManaged).map((network) => [network.vni, network]));
  const holders = new Map<string, string>();
  for (const { vni, mac, address, hostname } of draft.after(RESERVATIONS)) {
    const [ip4, other] = [networks.get(vni)?.ip4, holders.get(address)];
    holders.set(address, mac);
    const isInside = ip4 && new Subnet(ip4.network).hasHost(address);
    const isSound = canonicalMac(mac) === mac && (hostname === null || isDnsLabel(hostname));
    if (!isSound) draft.problems.push(`The reservation of ${address} has a bad MAC address or host name.`);
    const problem = !isInside ? `outside network ${vni}` : other && `reserved for ${other} too`;
    if (problem) draft.problems.push(`${address}, reserved for ${mac}, would be ${problem}. Remove that reservation.`);
  }
}

export function draftNetworks(draft: Draft, backup: Backup, { config, random }: Cluster): void {
  const reservations = Map.groupBy(recordsIn(backup, RESERVATIONS), ([, { vni }]) => vni);
  const changed = new Set<number>();
  for (const [key, saved] of recordsIn(backup, NETWORKS)) {
    const now = draft.now.get(NETWORKS, key);
    if (key !== String(saved.vni)) draft.problems.push(`Network ${saved.vni} is stored as network ${key}.`);
    if (now && now.type !== saved.type && usersOfNetwork(draft.now, now.vni).length > 0) {
      draft.problems.push(`Network ${key} was ${saved.type}, is ${now.type} now, and has VMs. Take them off it.`);
    }
    const acl = recordsIn(backup, ACLS).get(key) ?? (draft.now.get(ACLS, key) && { vni: saved.vni, in: [], out: [] });
    // The network comes last, so that it is never there without its rules.
    const parts = [
      acl !== undefined && draft.addIfChanged(ACLS, key, acl),
      ...(reservations.get(saved.vni) ?? []).map(([leaseKey, entry]) =>
        draft.addIfChanged(RESERVATIONS, leaseKey, entry)
      ),
    ];
    if (!parts.includes(true) && isSameRecord(now, { ...saved, revision: now?.revision })) continue;
    draft.add(put(NETWORKS, key, { ...saved, revision: randomHex(random, 8) }));
    changed.add(saved.vni);
  }
  const all = draft.after(NETWORKS);
  try {
    for (const network of all.filter(({ vni }) => changed.has(vni))) {
      checkFit(config, network, all.filter((other) => other !== network));
    }
    if (changed.size > 0) checkReservations(draft);
  } catch (error) {
    draft.problems.push(`Its networks do not fit this cluster: ${messageOf(error)}`);
  }
}
