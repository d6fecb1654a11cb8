/**
 * Decides which bridge ports may talk to the metadata service, and under which address. The service knows a guest by
 * its address alone. A guest can forge that and its MAC address, but it cannot choose its port.
 */

import { vniOfBridge } from "../model/network/names.ts";
import type { Reservation } from "../model/records/network.ts";

export interface BridgePort {
  /** The kernel's number for it. Unlike a name, it is not given to the next guest. */
  index: number;
  bridge: string;
  /** libvirt gives a guest's port the guest's MAC address, with another first octet. */
  mac: string;
}

export interface GuardRules {
  /** Ports outside the managed networks, where the address may be somebody else's service. */
  openPorts: number[];
  guests: { port: number; address: string }[];
}

export interface GuardFacts {
  ports: readonly BridgePort[];
  managedVnis: readonly number[];
  /** Of every VM that may be running on this node. */
  macs: readonly string[];
  /** For each address, the reservation or lease that counts. */
  leases: readonly Pick<Reservation, "vni" | "mac" | "address">[];
}

const endOf = (mac: string): string => mac.slice(2);

export function guardRules({ ports, managedVnis, macs, leases }: GuardFacts): GuardRules {
  const macsByEnd = Map.groupBy(new Set(macs), endOf);
  const leasesByMac = Map.groupBy(leases, ({ mac }) => mac);
  const rules: GuardRules = { openPorts: [], guests: [] };
  for (const { index, bridge, mac } of ports) {
    const vni = vniOfBridge(bridge);
    if (vni === undefined || !managedVnis.includes(vni)) {
      rules.openPorts.push(index);
      continue;
    }
    // A port that could be either of two guests' gets nothing.
    const [owner = "", rival] = macsByEnd.get(endOf(mac)) ?? [];
    for (const lease of rival ? [] : leasesByMac.get(owner) ?? []) {
      if (lease.vni === vni) rules.guests.push({ port: index, address: lease.address });
    }
  }
  return rules;
}
