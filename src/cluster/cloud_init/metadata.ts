/** Tells which VM is asking the metadata service, and what its user data is. */

import { vniOfBridge } from "../../model/network/names.ts";
import { readDomain } from "../../model/domain/read.ts";
import type { Vm } from "../../model/records/vm.ts";
import { VMS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import { userdataOfProfile } from "../catalogue/profiles.ts";
import type { Cluster } from "../cluster.ts";
import { holderOfAddress } from "../network/find.ts";

export interface Guest {
  vm: Vm;
  mac: string;
  address: string;
}

/** The address can be trusted because of the guard on each guest's port: see `policy/metadata_guard.ts`. */
export function guestAt(reader: Reader, address: string): Guest | undefined {
  const holder = holderOfAddress(reader, address);
  const vm = holder && reader.list(VMS).find(({ footprint }) => footprint.macs.includes(holder.mac));
  if (!vm) return undefined;
  // A guest can ask for a lease in the name of a MAC address that is on another network.
  const isPluggedIn = readDomain(vm.xml).interfaces
    .some(({ mac, source }) => mac === holder.mac && vniOfBridge(source) === holder.vni);
  return isPluggedIn ? { vm, mac: holder.mac, address } : undefined;
}

/** Its own, or else its profile's. Only the second needs the database. */
export async function userDataOf(cluster: Pick<Cluster, "catalogue">, { cloudInit, meta }: Vm): Promise<string> {
  if (cloudInit?.userData || meta.profile === null) return cloudInit?.userData ?? "";
  return await userdataOfProfile(cluster, meta.profile) ?? "";
}
