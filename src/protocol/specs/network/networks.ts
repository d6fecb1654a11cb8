/** Guest networks. */

import { z } from "@hono/zod-openapi";
import { messageSchema } from "../../replies/message.ts";
import { networkSchema } from "../../replies/network.ts";
import { spec } from "../../spec.ts";
import { optionalText } from "../parts.ts";

export const managedOnlyParams = {
  domain: optionalText("The guests' DNS domain. Empty: the description and .local"),
  name_servers: z.array(z.string()).optional().describe(
    "Names for the NS records, or addresses of the guests' resolvers",
  ),
  ip4_network: optionalText("The IPv4 subnet, in CIDR form"),
  ip4_gateway: optionalText("Empty: the subnet's first address"),
  ip6_network: optionalText("The IPv6 subnet. Guests configure themselves in a /64"),
  ip6_gateway: optionalText("Empty: the subnet's first address"),
  dhcp4: z.boolean().optional().describe("Serve DHCP"),
  dhcp4_start: optionalText("The first address to lease. With no range, only reservations are served"),
  dhcp4_end: optionalText("The last address to lease"),
};
const settings = {
  description: optionalText("A name that can stand for the VNI"),
  mtu: optionalText("A number. Empty: the most that the underlying device carries"),
  ...managedOnlyParams,
};
const newNetwork = {
  ...settings,
  description: z.string().describe("A name that can stand for the VNI"),
  nettype: z.enum(["managed", "bridged"]).describe("A VXLAN that the cluster routes, or a VLAN"),
};

export const networkSpecs = [
  spec({
    id: "network.list",
    method: "get",
    path: "/network",
    role: "viewer",
    summary: "List the networks",
    params: { limit: z.string().optional().describe("A regular expression for the VNI or the description") },
    reply: z.array(networkSchema),
  }),
  spec({
    id: "network.add",
    method: "post",
    path: "/network",
    role: "admin",
    summary: "Add a network",
    params: { vni: z.int().describe("The VXLAN's identifier, or the VLAN"), ...newNetwork },
    reply: messageSchema,
  }),
  spec({
    id: "network.get",
    method: "get",
    path: "/network/{vni}",
    role: "viewer",
    summary: "Show a network",
    reply: z.array(networkSchema),
  }),
  spec({
    id: "network.add-by-path",
    method: "post",
    path: "/network/{vni}",
    role: "admin",
    summary: "Add a network",
    params: newNetwork,
    reply: messageSchema,
  }),
  spec({
    id: "network.modify",
    method: "put",
    path: "/network/{vni}",
    role: "admin",
    summary: "Change a network. What is left out stays, and an empty value clears",
    params: settings,
    reply: messageSchema,
  }),
  spec({
    id: "network.remove",
    method: "delete",
    path: "/network/{vni}",
    role: "admin",
    summary: "Remove a network that no VM uses, with its leases, reservations and ACL",
    reply: messageSchema,
  }),
] as const;
