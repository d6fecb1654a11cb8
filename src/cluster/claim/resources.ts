/** What a claim on a VM or on a volume takes in, and how a resource is named to people. */

import { type Claim, shared } from "../../model/records/claim.ts";
import type { Vm } from "../../model/records/vm.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { footprintsOf } from "../../policy/vm_state.ts";
import { VM_STATUS, VMS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";

/** `volume` is `pool/name` or `pool/name@snapshot`. What it lies in has to stay too. */
export function volumeClaims(volume: string, mode: Claim["mode"]): Claim[] {
  const [whole = volume] = volume.split("@");
  return [{ type: "volume", id: volume, mode }, shared("volume", whole), shared("pool", poolAndName(volume)[0])];
}

/** A claim on a VM covers its volumes. Those that other VMs may use too, such as an installer, are only shared. */
export function vmClaims(reader: Reader, vm: Pick<Vm, "uuid" | "footprint">, mode: Claim["mode"]): Claim[] {
  const volumes = footprintsOf(vm, reader.get(VM_STATUS, vm.uuid)).flatMap(({ volumes, exclusiveVolumes }) =>
    volumes.flatMap((volume) => volumeClaims(volume, exclusiveVolumes.includes(volume) ? mode : "shared"))
  );
  return [{ type: "vm", id: vm.uuid, mode }, ...volumes];
}

/** For work that reads a VM's snapshots or, with `exclusive`, removes some. */
export function snapshotClaims(reader: Reader, vm: Vm, mode: Claim["mode"]): Claim[] {
  return [...vmClaims(reader, vm, "shared"), { type: "snapshots", id: vm.uuid, mode }];
}

export function describeResource(reader: Reader, { type, id }: Claim): string {
  const vm = (): string => `VM "${reader.get(VMS, id)?.name ?? id}"`;
  switch (type) {
    case "vm":
      return vm();
    case "snapshots":
    case "mirrors":
      return `the ${type} of ${vm()}`;
    case "rbd-locks":
      return `the locks of ${vm()}`;
    case "name":
      return `a VM named "${id}"`;
    case "backups":
      return `the backups of VM "${id}"`;
    case "volume":
    case "pool":
      return `${type} "${id}"`;
    case "size":
      return `the size of volume "${id}"`;
    case "osd":
      return `OSD ${id}`;
    case "disks":
      return `the disks of ${id}`;
    case "job":
      return `the ${id}`;
  }
}
