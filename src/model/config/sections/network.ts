/** A system network in `pvc.conf`. */

import ipaddr from "ipaddr.js";
import { z } from "zod";
import { text } from "./values.ts";

const ipv4 = z.ipv4("give an IPv4 address, such as 10.0.0.1");

export const network = z.object({
  domain: text.describe("Nodes reach each other on this network as `NODE.DOMAIN`"),
  device: z.string().regex(/^[^\s/:-][^\s/:]{0,14}$/, "give a network device, such as eth0 or bond0.100").describe(
    "Networks may share a device, or be one network",
  ),
  mtu: z.number().int().min(576).max(65535).default(1500).describe("The MTU of the device and its bridge"),
  ipv4: z.object({
    netmask: z.number().int().min(1).max(30).describe("The prefix length"),
    network_address: ipv4.describe("The network's own address"),
    floating_address: ipv4.describe("The address that the primary holds"),
    gateway_address: ipv4.optional().describe("The default route. Only `upstream` has one"),
  }),
  node_ip_selection: z.string().refine(
    (value) => value === "by-id" || ipaddr.IPv4.isValidFourPartDecimal(value),
    'give "by-id", or an IPv4 address with no prefix length',
  ).default("by-id").describe("A fixed address, or `by-id` for the host address with the node's number"),
}).superRefine(({ ipv4: { netmask, network_address, floating_address }, node_ip_selection }, context) => {
  const addresses = [[floating_address, ["ipv4", "floating_address"]], [node_ip_selection, [
    "node_ip_selection",
  ]]] as const;
  for (const [address, path] of addresses) {
    if (![address, network_address].every(ipaddr.IPv4.isValidFourPartDecimal)) continue;
    if (ipaddr.IPv4.parse(address).match(ipaddr.IPv4.parse(network_address), netmask)) continue;
    context.addIssue({
      code: "custom",
      path: [...path],
      message: `give an address inside ${network_address}/${netmask}`,
    });
  }
});
