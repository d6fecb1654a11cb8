/** A new VM's static addresses. Its seed names them, and a managed network also reserves them. */

import { z } from "zod";
import { hostNameOf } from "../../model/cloud_init/instance.ts";
import type { CardSetup } from "../../model/cloud_init/seed_files.ts";
import { isAddress, isDhcpName, readAddress, Subnet } from "../../model/network/addresses.ts";
import { mtuOf } from "../../model/network/mtu.ts";
import { hostIn } from "../../model/network/settings.ts";
import { isManaged, leaseKey, type Network, type Reservation } from "../../model/records/network.ts";
import { Refusal } from "../../model/refusal.ts";
import { RESERVATIONS } from "../../store/collections.ts";
import type { Reader, Transaction } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { requireNetwork } from "../network/find.ts";
import { putNetwork } from "../network/readiness.ts";
import { readReservation } from "../network/reservations.ts";

export const addressingSchema = z.object({
  /** For each interface in turn: `ADDRESS`, `ADDRESS/PREFIX` or `dhcp`. */
  addresses: z.array(z.string()).default([]),
  gateway: z.string().optional(),
  dns: z.array(z.string()).default([]),
});

export type Addressing = z.infer<typeof addressingSchema>;

export interface Port {
  vni: number;
  mac: string;
}

function ipOn(cluster: Cluster, network: Network, text: string, given: Addressing): NonNullable<CardSetup["ip"]> {
  const [host = "", prefix, ...rest] = text.split("/");
  const address = readAddress(host, 4, "The address");
  const dns = given.dns.map((server) => readAddress(server, server.includes(":") ? 6 : 4, "The name server"));
  if (isManaged(network) && network.ip4) {
    const { ip4, domain, nameServers, vni } = network;
    const { prefixLength } = new Subnet(ip4.network);
    if (prefix !== undefined && prefix !== String(prefixLength)) {
      throw new Refusal(
        "invalid",
        `Network ${vni} is ${ip4.network}. Give the address with /${prefixLength}, or alone.`,
      );
    }
    const resolvers = [dns, nameServers.filter((server) => isAddress(server, 4)), [ip4.gateway]];
    return {
      cidr: `${address}/${prefixLength}`,
      gateway: ip4.gateway,
      dns: resolvers.find((servers) => servers.length > 0) ?? [],
      domain,
      mtu: mtuOf(cluster.config, network),
    };
  }
  if (rest.length > 0 || !/^([1-9]|[12]\d|30)$/.test(prefix ?? "")) {
    throw new Refusal("invalid", `Network ${network.vni} has no subnet of its own. Give one such as ${address}/24.`);
  }
  const cidr = `${address}/${prefix}`;
  return { cidr: `${hostIn(new Subnet(cidr), address, "The address")}/${prefix}`, dns };
}

/** Empty if no address is static. The guest gets one default route: the given gateway, or else its first network's. */
export function cardSetups(cluster: Cluster, ports: readonly Port[], given: Addressing): CardSetup[] {
  const { addresses } = given;
  if (addresses.length > ports.length) {
    throw new Refusal("invalid", "There are more addresses than networks. Give each address its network.");
  }
  const ips = ports.map(({ vni }, index) => {
    const text = addresses[index]?.trim() ?? "dhcp";
    return text === "dhcp" ? undefined : ipOn(cluster, requireNetwork(cluster.store, String(vni)), text, given);
  });
  if (!ips.some(Boolean)) {
    if (given.gateway === undefined && given.dns.length === 0) return [];
    throw new Refusal("invalid", "A gateway and name servers go with a static address. Give one, or leave them out.");
  }
  const gateway = given.gateway === undefined ? undefined : readAddress(given.gateway, 4, "The gateway");
  const routed = gateway === undefined ? ips[0] : ips.find((ip) => ip && new Subnet(ip.cidr).hasHost(gateway));
  if (gateway !== undefined && !routed) {
    throw new Refusal("invalid", `The gateway ${gateway} is in the subnet of none of the addresses. Check both.`);
  }
  return ports.map(({ mac }, index) => {
    const ip = ips[index];
    return { mac, ip: ip && { ...ip, gateway: ip === routed ? gateway ?? ip.gateway : undefined } };
  });
}

/** Refuses an address that another guest has. */
export function reservationsFor(reader: Reader, name: string, ports: readonly Port[], cards: readonly CardSetup[]) {
  const [label = ""] = hostNameOf(name).split(".");
  const reservations: Reservation[] = [];
  for (const [index, { mac, ip }] of cards.entries()) {
    const network = requireNetwork(reader, String(ports[index]?.vni));
    if (!ip || !isManaged(network) || !network.ip4) continue;
    const [address = ""] = ip.cidr.split("/");
    if (reservations.some((other) => other.address === address)) {
      throw new Refusal("invalid", `Two interfaces would have the address ${address}. Change one.`);
    }
    const hostname = reservations.length === 0 && isDhcpName(label) ? label : undefined;
    reservations.push(readReservation(reader, network, { mac, address, hostname }));
  }
  return reservations;
}

/** In a transaction of `Store.allocate`. They go when the VM does. */
export function putReservations(cluster: Cluster, transaction: Transaction, vmUuid: string, all: Reservation[]): void {
  for (const reservation of all) {
    transaction.put(RESERVATIONS, leaseKey(reservation), { ...reservation, vmUuid });
    putNetwork(cluster, transaction, requireNetwork(transaction, String(reservation.vni)));
  }
}
