/** The one function that forgets a VM. */

import { leaseKey } from "../../model/records/network.ts";
import { mayBeRunning } from "../../policy/vm_state.ts";
import {
  CONSOLE_REQUESTS,
  CONSOLES,
  NETWORKS,
  RESERVATIONS,
  VM_SNAPSHOTS,
  VM_STATUS,
  VMS,
} from "../../store/collections.ts";
import { putNetwork } from "../network/readiness.ts";
import { snapshotKey, snapshotRecordsOf } from "../snapshot/records.ts";
import type { Attempt } from "../task/task_kind.ts";
import { cannot } from "./find.ts";

/** Deletes every record of a VM that is off and unfinished. Ceph is not touched. The VM's own record goes last. */
export async function forgetVm(task: Attempt, uuid: string): Promise<void> {
  const { store } = task.cluster;
  for (const { name } of snapshotRecordsOf(store, uuid)) {
    await store.transact((transaction) => {
      task.record(transaction);
      transaction.delete(VM_SNAPSHOTS, snapshotKey(uuid, name));
    });
  }
  await store.transact((transaction) => {
    task.record(transaction);
    const vm = transaction.get(VMS, uuid);
    if (vm && (!vm.unfinished || mayBeRunning(transaction.get(VM_STATUS, uuid)))) {
      throw cannot("remove", vm, "it is still running. Try again");
    }
    for (const reservation of transaction.unchecked.list(RESERVATIONS).filter(({ vmUuid }) => vmUuid === uuid)) {
      const network = transaction.get(NETWORKS, String(reservation.vni));
      transaction.delete(RESERVATIONS, leaseKey(reservation));
      if (network) putNetwork(task.cluster, transaction, network);
    }
    for (const collection of [VMS, VM_STATUS, CONSOLE_REQUESTS]) transaction.delete(collection, uuid);
  });
  // Nobody writes the console of a VM that is gone, so what is fetched now stays current.
  const console = await store.fetch(CONSOLES, uuid);
  if (console) await store.transact((transaction) => transaction.replace(CONSOLES, uuid, console, undefined));
}
