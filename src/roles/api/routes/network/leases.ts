/** A managed network's leases and reservations. */

import type { Cluster } from "../../../../cluster/cluster.ts";
import { onNetwork, requireNetwork } from "../../../../cluster/network/find.ts";
import { release, reserve } from "../../../../cluster/network/reservations.ts";
import { canonicalMac } from "../../../../model/network/addresses.ts";
import type { LeaseReply } from "../../../../protocol/replies/network.ts";
import type { ParamsOf } from "../../../../protocol/types.ts";
import { LEASES, RESERVATIONS } from "../../../../store/collections.ts";
import { limitTest, named, nonEmpty } from "../../request/matching.ts";
import { changeMessage, leaseReply } from "../../replies/network.ts";
import { implement } from "../../request/route.ts";

/** Reservations first, and each kind by MAC address, as the store keeps them. */
function leasesOf({ store }: Cluster, name: string): LeaseReply[] {
  const { vni } = requireNetwork(store, name);
  return [
    ...onNetwork(store, RESERVATIONS, vni).map((entry) => leaseReply(entry)),
    ...onNetwork(store, LEASES, vni).map((lease) => leaseReply(lease, lease.expiresAtMs)),
  ];
}

async function add(cluster: Cluster, name: string, mac: string, params: ParamsOf<"network.lease.add-by-path">) {
  const change = await reserve(cluster, name, { mac, address: params.ipaddress, hostname: params.hostname });
  const { address, vni } = change.entry;
  return changeMessage(`Reserved ${address} for ${change.entry.mac} on network ${vni}.`, change);
}

export const networkLeaseRoutes = [
  implement("network.lease.list", ({ cluster, path, params }) => {
    const isWanted = limitTest(params.limit);
    const found = leasesOf(cluster, path.vni)
      .filter(({ mac_address, timestamp }) => isWanted(mac_address) && (!params.static || timestamp === "static"));
    return nonEmpty(found, "No lease was found.");
  }),
  implement("network.lease.add", ({ cluster, path, params }) => add(cluster, path.vni, params.macaddress, params)),
  implement("network.lease.get", ({ cluster, path: { vni, mac } }) => {
    const found = named(leasesOf(cluster, vni), canonicalMac(mac) ?? mac, (lease) => lease.mac_address);
    return nonEmpty(found, `Network ${vni} has no reservation or lease for "${mac}".`);
  }),
  implement("network.lease.add-by-path", ({ cluster, path, params }) => add(cluster, path.vni, path.mac, params)),
  implement("network.lease.remove", async ({ cluster, path }) => {
    const change = await release(cluster, path.vni, path.mac);
    return changeMessage(`Removed the ${change.kind} of ${change.entry.address} for ${change.entry.mac}.`, change);
  }),
];
