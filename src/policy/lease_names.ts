/** The names that DHCP gives guests. A new guest asks for its first lease before it knows its own. */

import { hostNameOf } from "../model/cloud_init/instance.ts";
import { isDhcpName } from "../model/network/addresses.ts";
import type { Lease, Reservation } from "../model/records/network.ts";
import type { Vm } from "../model/records/vm.ts";

/**
 * By MAC address, for the VMs that we have told their name. A guest that has a lease under another keeps that, and a
 * reserved name stays with its reservation.
 */
export function leaseNames(
  vms: readonly Vm[],
  leases: readonly Lease[],
  reservations: readonly Reservation[],
): Map<string, string> {
  const reserved = new Set(reservations.map(({ hostname }) => hostname));
  const leased = new Map(leases.map(({ mac, hostname }) => [mac, hostname === "localhost" ? null : hostname]));
  const names = new Map<string, string>();
  for (const { name: vmName, footprint, cloudInit, meta } of vms) {
    if (!cloudInit && meta.profile === null) continue;
    const [name = ""] = hostNameOf(vmName).split(".");
    if (!isDhcpName(name) || reserved.has(name)) continue;
    for (const mac of footprint.macs) if ((leased.get(mac) ?? name) === name) names.set(mac, name);
  }
  return names;
}
