/** A managed network's ACL. */

import { z } from "@hono/zod-openapi";
import type { Cluster } from "../../../cluster/cluster.ts";
import { aclOf, type AclRequest, addAclRule, removeAclRule } from "../../../cluster/network/acls.ts";
import { requireNetwork } from "../../../cluster/network/find.ts";
import { ACL_DIRECTIONS } from "../../../model/records/network.ts";
import { limitTest, named, nonEmpty } from "../request/matching.ts";
import { aclReply, type AclRuleReply, aclRuleSchema, changeMessage } from "../replies/network.ts";
import { messageSchema, route } from "../request/route.ts";

const direction = z.enum(ACL_DIRECTIONS);
const newRule = {
  rule: z.string().describe('An nftables rule, such as "tcp dport 22 accept"'),
  direction: direction.default("in").describe("Towards the network, or out of it"),
  order: z.int().min(0).optional().describe("Its place, from 0. Left out, it goes last"),
};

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
  route({
    method: "get",
    path: "/network/{vni}/acl",
    role: "viewer",
    summary: "List a network's ACL rules",
    params: {
      limit: z.string().optional().describe("A regular expression for the description"),
      direction: direction.optional().describe("List only this direction"),
    },
    reply: z.array(aclRuleSchema),
    handle({ cluster, path, params }) {
      const isWanted = limitTest(params.limit);
      const found = rulesOf(cluster, path.vni)
        .filter((rule) => isWanted(rule.description) && rule.direction === (params.direction ?? rule.direction));
      return nonEmpty(found, "No ACL rule was found.");
    },
  }),
  route({
    method: "post",
    path: "/network/{vni}/acl",
    role: "admin",
    summary: "Add an ACL rule",
    params: { description: z.string().describe("The rule's name"), ...newRule },
    reply: messageSchema,
    handle: ({ cluster, path, params }) => add(cluster, path.vni, params),
  }),
  route({
    method: "get",
    path: "/network/{vni}/acl/{description}",
    role: "viewer",
    summary: "Show an ACL rule",
    reply: z.array(aclRuleSchema),
    handle({ cluster, path: { vni, description } }) {
      const found = named(rulesOf(cluster, vni), description, (rule) => rule.description);
      return nonEmpty(found, `Network ${vni} has no rule "${description}".`);
    },
  }),
  route({
    method: "post",
    path: "/network/{vni}/acl/{description}",
    role: "admin",
    summary: "Add an ACL rule",
    params: newRule,
    reply: messageSchema,
    handle: ({ cluster, path: { vni, description }, params }) => add(cluster, vni, { ...params, description }),
  }),
  route({
    method: "delete",
    path: "/network/{vni}/acl/{description}",
    role: "admin",
    summary: "Remove an ACL rule",
    reply: messageSchema,
    async handle({ cluster, path: { vni, description } }) {
      const change = await removeAclRule(cluster, vni, description);
      return changeMessage(`Removed the rule "${description}" from network ${change.network.vni}.`, change);
    },
  }),
];
