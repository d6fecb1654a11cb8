/** A managed network's ACL. */

import { z } from "@hono/zod-openapi";
import { ACL_DIRECTIONS } from "../../../model/records/network.ts";
import { messageSchema } from "../../replies/message.ts";
import { aclRuleSchema } from "../../replies/network.ts";
import { spec } from "../../spec.ts";

const direction = z.enum(ACL_DIRECTIONS);
const newRule = {
  rule: z.string().describe('An nftables rule, such as "tcp dport 22 accept"'),
  direction: direction.default("in").describe("Towards the network, or out of it"),
  order: z.int().min(0).optional().describe("Its place, from 0. Left out, it goes last"),
};

export const networkAclSpecs = [
  spec({
    id: "network.acl.list",
    method: "get",
    path: "/network/{vni}/acl",
    role: "viewer",
    summary: "List a network's ACL rules",
    params: {
      limit: z.string().optional().describe("A regular expression for the description"),
      direction: direction.optional().describe("List only this direction"),
    },
    reply: z.array(aclRuleSchema),
  }),
  spec({
    id: "network.acl.add",
    method: "post",
    path: "/network/{vni}/acl",
    role: "admin",
    summary: "Add an ACL rule",
    params: { description: z.string().describe("The rule's name"), ...newRule },
    reply: messageSchema,
  }),
  spec({
    id: "network.acl.get",
    method: "get",
    path: "/network/{vni}/acl/{description}",
    role: "viewer",
    summary: "Show an ACL rule",
    reply: z.array(aclRuleSchema),
  }),
  spec({
    id: "network.acl.add-by-path",
    method: "post",
    path: "/network/{vni}/acl/{description}",
    role: "admin",
    summary: "Add an ACL rule",
    params: newRule,
    reply: messageSchema,
  }),
  spec({
    id: "network.acl.remove",
    method: "delete",
    path: "/network/{vni}/acl/{description}",
    role: "admin",
    summary: "Remove an ACL rule",
    reply: messageSchema,
  }),
] as const;
