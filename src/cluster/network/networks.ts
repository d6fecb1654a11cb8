/** Adds, changes and removes networks. Each is an allocation, since subnets and descriptions are handed out once. */

import { readDomain } from "../../model/domain/read.ts";
import { Subnet } from "../../model/network/addresses.ts";
import { bridgeName } from "../../model/network/names.ts";
import { checkFit, type NetworkSettings, newNetwork, withSettings } from "../../model/network/settings.ts";
import { isManaged, leaseKey, type ManagedNetwork, type Network } from "../../model/records/network.ts";
import type { Vm } from "../../model/records/vm.ts";
import { Refusal } from "../../model/refusal.ts";
import { footprintsOf } from "../../policy/vm_state.ts";
import { ACLS, LEASES, NETWORKS, RESERVATIONS, VM_STATUS, VMS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { onNetwork, requireNetwork } from "./find.ts";
import { type NetworkChange, putNetwork, untilApplied } from "./readiness.ts";

/** Keeps a removal within ZooKeeper's limit on a transaction. The primary clears away any more. */
const MAX_LEASES_REMOVED = 2000;

export async function addNetwork(
  cluster: Cluster,
  vni: number,
  type: Network["type"],
  settings: NetworkSettings,
): Promise<NetworkChange> {
  const network = newNetwork(vni, type, settings);
  const added = await cluster.store.allocate((transaction) => {
    const existing = transaction.get(NETWORKS, String(vni));
    if (existing) {
      throw new Refusal("invalid", `Network ${vni} exists already, as "${existing.description}". Choose another VNI.`);
    }
    checkFit(cluster.config, network, transaction.list(NETWORKS));
    return putNetwork(cluster, transaction, network);
  });
  return await untilApplied(cluster, added);
}

function checkReservations(reader: Reader, { vni, ip4, domain }: ManagedNetwork): void {
  const subnet = ip4 && new Subnet(ip4.network);
  const sharing = reader.list(NETWORKS).filter((other) =>
    other.vni !== vni && isManaged(other) && other.domain === domain
  );
  const names = new Set(sharing.flatMap((other) => onNetwork(reader, RESERVATIONS, other.vni)).map((r) => r.hostname));
  for (const { address, mac, hostname } of onNetwork(reader, RESERVATIONS, vni)) {
    let problem: string | undefined;
    if (!subnet?.hasHost(address)) problem = "would be outside the subnet";
    else if (address === ip4?.gateway) problem = "would be the gateway";
    else if (hostname && names.has(hostname)) problem = `would be a second ${hostname}.${domain}`;
    if (!problem) continue;
    throw new Refusal("invalid", `${address} is reserved for ${mac}, and ${problem}. Remove the reservation first.`);
  }
}

export async function modifyNetwork(cluster: Cluster, name: string, settings: NetworkSettings): Promise<NetworkChange> {
  const changed = await cluster.store.allocate((transaction) => {
    const network = withSettings(requireNetwork(transaction, name), settings);
    checkFit(cluster.config, network, transaction.list(NETWORKS).filter(({ vni }) => vni !== network.vni));
    if (isManaged(network)) checkReservations(transaction, network);
    return putNetwork(cluster, transaction, network);
  });
  return await untilApplied(cluster, changed);
}

/** The VMs that have the network in their XML or in their running copy. */
export function usersOfNetwork(reader: Reader, vni: number): Vm[] {
  const name = bridgeName(vni);
  return reader.list(VMS).filter((vm) =>
    footprintsOf(vm, reader.get(VM_STATUS, vm.uuid)).some(({ bridgePorts }) =>
      bridgePorts.some((p) => p.bridge === name)
    ) ||
    // A footprint that an earlier release wrote names no bridges.
    vm.xml.includes(name) && readDomain(vm.xml).interfaces.some(({ source }) => source === name)
  );
}

export function removeNetwork({ store }: Cluster, name: string): Promise<Network> {
  return store.allocate((transaction) => {
    const network = requireNetwork(transaction, name);
    const { vni } = network;
    const users = usersOfNetwork(transaction, vni).map((vm) => `"${vm.name}"`).sort();
    if (users.length > 0) {
      const names = users.slice(0, 10).join(", ") + (users.length > 10 ? ` and ${users.length - 10} more` : "");
      const advice = 'Take them off it first, with "pvc vm network remove"';
      throw new Refusal("invalid", `Cannot remove network ${vni}: it is in use by the VMs ${names}. ${advice}.`);
    }
    transaction.delete(NETWORKS, String(vni));
    transaction.delete(ACLS, String(vni));
    for (const entry of onNetwork(transaction, RESERVATIONS, vni)) transaction.delete(RESERVATIONS, leaseKey(entry));
    for (const entry of onNetwork(transaction, LEASES, vni).slice(0, MAX_LEASES_REMOVED)) {
      transaction.delete(LEASES, leaseKey(entry));
    }
    return network;
  });
}
