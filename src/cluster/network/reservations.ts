/** Reserves addresses, and takes reservations and leases back. */

import { canonicalMac, isDhcpName, isDnsLabel, Subnet } from "../../model/network/addresses.ts";
import { hostIn } from "../../model/network/settings.ts";
import { isManaged, leaseKey, type ManagedNetwork, type Reservation } from "../../model/records/network.ts";
import { Refusal } from "../../model/refusal.ts";
import { LEASES, NETWORKS, RESERVATIONS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { holderOfAddress, onNetwork, requireManaged } from "./find.ts";
import { type NetworkChange, putNetwork, untilApplied } from "./readiness.ts";

export interface ReservationRequest {
  mac: string;
  address: string;
  hostname?: string;
}

function refuse(message: string): never {
  throw new Refusal("invalid", message);
}

export function readMac(text: string): string {
  const mac = canonicalMac(text) ?? refuse(`"${text}" is no MAC address. Give one such as 52:54:00:12:34:56.`);
  if (parseInt(mac.slice(0, 2), 16) % 2 === 0 && mac !== "00:00:00:00:00:00") return mac;
  refuse(`No interface can have the MAC address ${mac}. Give the one that "pvc vm info" shows.`);
}

function readHostname(text: string, { domain }: ManagedNetwork): string {
  const whole = text.trim().toLowerCase().replace(/\.$/, "");
  const name = whole.endsWith(`.${domain}`) ? whole.slice(0, -domain.length - 1) : whole;
  if (!isDnsLabel(name)) {
    refuse(`"${text}" cannot be a host name in ${domain}. Give up to 63 letters, digits and inner hyphens.`);
  }
  if (isDhcpName(name)) return name;
  refuse(`"${text}" cannot be a host name: dnsmasq would read it as a lease time or a keyword. Choose another.`);
}

export function readReservation(reader: Reader, network: ManagedNetwork, request: ReservationRequest): Reservation {
  const { vni, ip4, domain } = network;
  if (!ip4) refuse(`Network ${vni} has no IPv4 subnet. Give it one with "pvc network modify" first.`);
  const mac = readMac(request.mac);
  const address = hostIn(new Subnet(ip4.network), request.address, "The address");
  if (address === ip4.gateway) refuse(`${address} is the network's gateway. Choose another address.`);
  const holder = holderOfAddress(reader, address);
  if (holder && holder.mac !== mac) {
    refuse(`${address} belongs to ${holder.mac}. Choose another, or free it with "pvc network dhcp remove".`);
  }
  const hostname = request.hostname ? readHostname(request.hostname, network) : null;
  const sharing = reader.list(NETWORKS).filter(isManaged).filter((other) => other.domain === domain).map((n) => n.vni);
  const namesake = hostname &&
    reader.list(RESERVATIONS).find((other) =>
      other.hostname === hostname && sharing.includes(other.vni) && !(other.vni === vni && other.mac === mac)
    );
  if (namesake) refuse(`${hostname}.${domain} is reserved for ${namesake.mac}. Choose another name.`);
  return { vni, mac, address, hostname };
}

type ReservationChange = NetworkChange & { entry: Reservation };

/** Replaces any reservation that the MAC address has on this network. */
export async function reserve(cluster: Cluster, name: string, request: ReservationRequest): Promise<ReservationChange> {
  const { network, entry } = await cluster.store.allocate((transaction) => {
    const network = requireManaged(transaction, name, "reservations");
    const entry = readReservation(transaction, network, request);
    transaction.put(RESERVATIONS, leaseKey(entry), { ...transaction.get(RESERVATIONS, leaseKey(entry)), ...entry });
    return { network: putNetwork(cluster, transaction, network), entry };
  });
  return { ...await untilApplied(cluster, network), entry };
}

/** Removes the reservation with this MAC address, IP address or host name, or else such a lease. */
export async function release(
  cluster: Cluster,
  name: string,
  holder: string,
): Promise<ReservationChange & { kind: "reservation" | "lease" }> {
  const wanted = canonicalMac(holder) ?? holder.toLowerCase();
  const isMeant = ({ mac, address, hostname }: Reservation): boolean => [mac, address, hostname].includes(wanted);
  const { network, entry, isReserved } = await cluster.store.allocate((transaction) => {
    const network = requireManaged(transaction, name, "leases");
    const reservation = onNetwork(transaction, RESERVATIONS, network.vni).find(isMeant);
    const entry = reservation ?? onNetwork(transaction, LEASES, network.vni).find(isMeant);
    if (!entry) {
      const advice = '"pvc network dhcp list" shows them';
      throw new Refusal("missing", `Network ${network.vni} has no reservation or lease for "${holder}". ${advice}.`);
    }
    // A guest goes on using an address that is no longer reserved, so its lease stays.
    transaction.delete(reservation ? RESERVATIONS : LEASES, leaseKey(entry));
    return { network: putNetwork(cluster, transaction, network), entry, isReserved: reservation !== undefined };
  });
  return { ...await untilApplied(cluster, network), entry, kind: isReserved ? "reservation" : "lease" };
}
