/** A managed network's leases and reservations. */

import { z } from "@hono/zod-openapi";
import type { Cluster } from "../../../cluster/cluster.ts";
import { onNetwork, requireNetwork } from "../../../cluster/network/find.ts";
import { release, reserve } from "../../../cluster/network/reservations.ts";
import { canonicalMac } from "../../../model/network/addresses.ts";
import { LEASES, RESERVATIONS } from "../../../store/collections.ts";
import { limitTest, named, nonEmpty } from "../request/matching.ts";
import { changeMessage, type LeaseReply, leaseReply, leaseSchema } from "../replies/network.ts";
import { flag, messageSchema, route } from "../request/route.ts";

const reservation = {
  ipaddress: z.string().describe("An IPv4 address in the network's subnet"),
  hostname: z.string().optional().describe("The guest's name in the network's domain"),
};

/** Reservations first, and each kind by MAC address, as the store keeps them. */
function leasesOf({ store }: Cluster, name: string): LeaseReply[] {
  const { vni } = requireNetwork(store, name);
  return [
    ...onNetwork(store, RESERVATIONS, vni).map((entry) => leaseReply(entry)),
    ...onNetwork(store, LEASES, vni).map((lease) => leaseReply(lease, lease.expiresAtMs)),
  ];
}

async function add(cluster: Cluster, name: string, mac: string, params: z.output<z.ZodObject<typeof reservation>>) {
  const change = await reserve(cluster, name, { mac, address: params.ipaddress, hostname: params.hostname });
  const { address, vni } = change.entry;
  return changeMessage(`Reserved ${address} for ${change.entry.mac} on network ${vni}.`, change);
}

export const networkLeaseRoutes = [
  route({
    method: "get",
    path: "/network/{vni}/lease",
    role: "viewer",
    summary: "List a network's reservations and leases",
    params: {
      limit: z.string().optional().describe("A regular expression for the MAC address"),
      static: flag("List only reservations"),
    },
    reply: z.array(leaseSchema),
    handle({ cluster, path, params }) {
      const isWanted = limitTest(params.limit);
      const found = leasesOf(cluster, path.vni)
        .filter(({ mac_address, timestamp }) => isWanted(mac_address) && (!params.static || timestamp === "static"));
      return nonEmpty(found, "No lease was found.");
    },
  }),
  route({
    method: "post",
    path: "/network/{vni}/lease",
    role: "admin",
    summary: "Reserve an address",
    params: { macaddress: z.string().describe("The guest's MAC address"), ...reservation },
    reply: messageSchema,
    handle: ({ cluster, path, params }) => add(cluster, path.vni, params.macaddress, params),
  }),
  route({
    method: "get",
    path: "/network/{vni}/lease/{mac}",
    role: "viewer",
    summary: "Show the reservation and the lease of a MAC address",
    reply: z.array(leaseSchema),
    handle({ cluster, path: { vni, mac } }) {
      const found = named(leasesOf(cluster, vni), canonicalMac(mac) ?? mac, (lease) => lease.mac_address);
      return nonEmpty(found, `Network ${vni} has no reservation or lease for "${mac}".`);
    },
  }),
  route({
    method: "post",
    path: "/network/{vni}/lease/{mac}",
    role: "admin",
    summary: "Reserve an address",
    params: reservation,
    reply: messageSchema,
    handle: ({ cluster, path, params }) => add(cluster, path.vni, path.mac, params),
  }),
  route({
    method: "delete",
    path: "/network/{vni}/lease/{mac}",
    role: "admin",
    summary: "Remove a reservation or else a lease, by MAC address, IP address or host name",
    reply: messageSchema,
    async handle({ cluster, path }) {
      const change = await release(cluster, path.vni, path.mac);
      return changeMessage(`Removed the ${change.kind} of ${change.entry.address} for ${change.entry.mac}.`, change);
    },
  }),
];
