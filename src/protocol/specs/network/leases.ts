/** A managed network's leases and reservations. */

import { z } from "@hono/zod-openapi";
import { messageSchema } from "../../replies/message.ts";
import { leaseSchema } from "../../replies/network.ts";
import { spec } from "../../spec.ts";
import { flag } from "../parts.ts";

const reservation = {
  ipaddress: z.string().describe("An IPv4 address in the network's subnet"),
  hostname: z.string().optional().describe("The guest's name in the network's domain"),
};

export const networkLeaseSpecs = [
  spec({
    id: "network.lease.list",
    method: "get",
    path: "/network/{vni}/lease",
    role: "viewer",
    summary: "List a network's reservations and leases",
    params: {
      limit: z.string().optional().describe("A regular expression for the MAC address"),
      static: flag("List only reservations"),
    },
    reply: z.array(leaseSchema),
  }),
  spec({
    id: "network.lease.add",
    method: "post",
    path: "/network/{vni}/lease",
    role: "admin",
    summary: "Reserve an address",
    params: { macaddress: z.string().describe("The guest's MAC address"), ...reservation },
    reply: messageSchema,
  }),
  spec({
    id: "network.lease.get",
    method: "get",
    path: "/network/{vni}/lease/{mac}",
    role: "viewer",
    summary: "Show the reservation and the lease of a MAC address",
    reply: z.array(leaseSchema),
  }),
  spec({
    id: "network.lease.add-by-path",
    method: "post",
    path: "/network/{vni}/lease/{mac}",
    role: "admin",
    summary: "Reserve an address",
    params: reservation,
    reply: messageSchema,
  }),
  spec({
    id: "network.lease.remove",
    method: "delete",
    path: "/network/{vni}/lease/{mac}",
    role: "admin",
    summary: "Remove a reservation or else a lease, by MAC address, IP address or host name",
    reply: messageSchema,
  }),
] as const;
