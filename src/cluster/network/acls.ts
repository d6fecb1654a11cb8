/** Adds and removes the rules of a network's ACL. */

import { checkName } from "../../model/values/names.ts";
import { readAclRule, refuseAclRule } from "../../model/network/acl_rule.ts";
import { type Acl, ACL_DIRECTIONS, type AclDirection } from "../../model/records/network.ts";
import { Refusal } from "../../model/refusal.ts";
import { ACLS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { requireManaged } from "./find.ts";
import { type NetworkChange, putNetwork, untilApplied } from "./readiness.ts";

export interface AclRequest {
  direction: AclDirection;
  description: string;
  rule: string;
  /** The rule that has this place, and those after it, move down. Left out or too large, the new rule goes last. */
  order?: number;
}

export function aclOf(reader: Reader, vni: number): Acl {
  return reader.get(ACLS, String(vni)) ?? { vni, in: [], out: [] };
}

function hasRule(acl: Acl, description: string): boolean {
  return ACL_DIRECTIONS.some((direction) => acl[direction].some((rule) => rule.description === description));
}

async function changeAcl(cluster: Cluster, name: string, change: (acl: Acl) => Acl): Promise<NetworkChange> {
  const changed = await cluster.store.transact((transaction) => {
    const network = requireManaged(transaction, name, "an ACL");
    transaction.put(ACLS, String(network.vni), change(aclOf(transaction, network.vni)));
    return putNetwork(cluster, transaction, network);
  });
  return await untilApplied(cluster, changed);
}

export async function addAclRule(cluster: Cluster, name: string, request: AclRequest): Promise<NetworkChange> {
  const { direction, order = Infinity } = request;
  const description = checkName(request.description, "rule's description");
  const rule = readAclRule(request.rule);
  const objection = await cluster.tryAclRules([rule]);
  if (objection) throw refuseAclRule(rule, `nft says: ${objection}`);
  return await changeAcl(cluster, name, (acl) => {
    if (hasRule(acl, description)) {
      throw new Refusal(
        "invalid",
        `Network ${acl.vni} has a rule "${description}" already. Choose another description.`,
      );
    }
    return { ...acl, [direction]: acl[direction].toSpliced(order, 0, { description, rule }) };
  });
}

export function removeAclRule(cluster: Cluster, name: string, description: string): Promise<NetworkChange> {
  return changeAcl(cluster, name, (acl) => {
    if (!hasRule(acl, description)) {
      throw new Refusal(
        "missing",
        `Network ${acl.vni} has no rule "${description}". "pvc network acl list" shows them.`,
      );
    }
    const without = (rules: Acl["in"]): Acl["in"] => rules.filter((rule) => rule.description !== description);
    return { ...acl, in: without(acl.in), out: without(acl.out) };
  });
}
