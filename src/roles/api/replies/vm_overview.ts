/** What the replies about nodes and the cluster need of all VMs. After a change, only that VM is worked out again. */

import type { Cluster } from "../../../cluster/cluster.ts";
import { guestOf } from "../../../cluster/inventory.ts";
import { vmsInNameOrder } from "../../../cluster/vm/find.ts";
import type { Vm, VmStatus } from "../../../model/records/vm.ts";
import { Bookings, type Guest } from "../../../policy/placement.ts";
import { mayBeRunning, ownerStatus, vmState } from "../../../policy/vm_state.ts";
import { VM_STATUS, VMS } from "../../../store/collections.ts";
import { derived } from "../../../store/derived.ts";

interface Summary {
  status: VmStatus | undefined;
  guest: Guest;
  isRunning: boolean;
  row: { uuid: string; name: string; state: string };
}

/** The store keeps a record's identity until it changes. */
const kept = new WeakMap<Vm, Summary>();

function summaryOf({ config, store }: Cluster, vm: Vm): Summary {
  const status = store.get(VM_STATUS, vm.uuid);
  const known = kept.get(vm);
  if (known && known.status === status) return known;
  const row = { uuid: vm.uuid, name: vm.name, state: vmState(vm, status) };
  const summary = { status, guest: guestOf(config, vm, status), isRunning: mayBeRunning(ownerStatus(vm, status)), row };
  kept.set(vm, summary);
  return summary;
}

/** The VMs in name order, what they take of each node, and the names of those that run there. */
export const vmOverview = derived([VMS, VM_STATUS], (cluster: Cluster) => {
  const vms: Summary["row"][] = [];
  const guests: Guest[] = [];
  const running = new Map<string, string[]>();
  for (const vm of vmsInNameOrder(cluster.store)) {
    const { row, guest, isRunning } = summaryOf(cluster, vm);
    vms.push(row);
    guests.push(guest);
    if (isRunning) running.getOrInsert(vm.owner, []).push(vm.name);
  }
  return { vms, bookings: new Bookings({ hosts: [], guests }), running };
});
