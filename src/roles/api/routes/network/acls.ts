/** A managed network's ACL. */

import type { Cluster } from "../../../../cluster/cluster.ts";
import { aclOf, type AclRequest, addAclRule, removeAclRule } from "../../../../cluster/network/acls.ts";
import { requireNetwork } from "../../../../cluster/network/find.ts";
import type { AclRuleReply } from "../../../../protocol/replies/network.ts";
import { limitTest, named, nonEmpty } from "../../request/matching.ts";
import { aclReply, changeMessage } from "../../replies/network.ts";
import { implement } from "../../request/route.ts";

function rulesOf({ store }: Cluster, name: string): AclRuleReply[] {
  return aclReply(aclOf(store, requireNetwork(store, name).vni));
}

async function add(cluster: Cluster, name: string, request: AclRequest) {
  const change = await addAclRule(cluster, name, request);
  return changeMessage(
    `Added the ${request.direction} rule "${request.description}" to network ${change.network.vni}.`,
    change,
  );
}

export const networkAclRoutes = [
  implement("network.acl.list", ({ cluster, path, params }) => {
    const isWanted = limitTest(params.limit);
    const found = rulesOf(cluster, path.vni)
      .filter((rule) => isWanted(rule.description) && rule.direction === (params.direction ?? rule.direction));
    return nonEmpty(found, "No ACL rule was found.");
  }),
  implement("network.acl.add", ({ cluster, path, params }) => add(cluster, path.vni, params)),
  implement("network.acl.get", ({ cluster, path: { vni, description } }) => {
    const found = named(rulesOf(cluster, vni), description, (rule) => rule.description);
    return nonEmpty(found, `Network ${vni} has no rule "${description}".`);
  }),
  implement(
    "network.acl.add-by-path",
    ({ cluster, path: { vni, description }, params }) => add(cluster, vni, { ...params, description }),
  ),
  implement("network.acl.remove", async ({ cluster, path: { vni, description } }) => {
    const change = await removeAclRule(cluster, vni, description);
    return changeMessage(`Removed the rule "${description}" from network ${change.network.vni}.`, change);
  }),
];
