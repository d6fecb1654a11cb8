/** Puts a stopped VM's volumes and XML back as they were in a snapshot. */

import { z } from "zod";
import type { VmSnapshot } from "../../model/records/snapshot.ts";
import type { Vm } from "../../model/records/vm.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { isActive, vmState } from "../../policy/vm_state.ts";
import { VM_STATUS, VMS } from "../../store/collections.ts";
import type { Transaction } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { usersOfVolume } from "../vm/conflicts.ts";
import { cannot, findVm } from "../vm/find.ts";
import { withXml } from "../vm/modify.ts";
import { lockVm } from "./locks.ts";
import { findVmSnapshot, putSnapshot, snapshotRecordsOf, xmlOfSnapshot } from "./records.ts";
import { dropSnapshot } from "./remove.ts";
import { requireRbdSnapshot, untilClosed } from "./volumes.ts";
import { vmTask } from "./work.ts";

const ACTION = "roll back";

/** The VM as it will be. `restore` is what an earlier rollback that failed has left. */
function rolledBack(cluster: Cluster, transaction: Transaction, vm: Vm, snapshot: VmSnapshot): Vm {
  const status = transaction.get(VM_STATUS, vm.uuid);
  if (isActive(vm, status) || (vm.unfinished ?? "restore") !== "restore") {
    throw cannot(ACTION, vm, `it is in the state ${vmState(vm, status)}. Shut it down first`);
  }
  for (const volume of snapshot.volumes) {
    const user = usersOfVolume(transaction.unchecked, volume).find((other) => other.uuid !== vm.uuid);
    if (user) throw cannot(ACTION, vm, `its volume ${volume} is a disk of VM "${user.name}". Take it out of that VM`);
  }
  return withXml(cluster, transaction, vm, xmlOfSnapshot(vm, snapshot));
}

/** It has no undoing: after a crash it is done again. */
export const rollBackSnapshotTask = vmTask({
  name: "vm.rollback_snapshot",
  params: z.object({ domain: z.string(), snapshot_name: z.string() }),
  async run(task, { domain, snapshot_name: name }) {
    const { cluster, cluster: { store, ceph } } = task;
    const check = (transaction: Transaction): { vm: Vm; snapshot: VmSnapshot; after: Vm } => {
      task.checkClaim(transaction);
      const vm = findVm(transaction, domain);
      const snapshot = findVmSnapshot(transaction, vm, name);
      return { vm, snapshot, after: rolledBack(cluster, transaction, vm, snapshot) };
    };
    await store.transact(check);
    await lockVm(task, domain, { keepsOff: true });
    const { vm, snapshot } = await store.transact(check);
    for (const volume of snapshot.volumes) await requireRbdSnapshot(cluster, volume, name);
    await store.allocate((transaction) => {
      transaction.put(VMS, vm.uuid, { ...check(transaction).vm, unfinished: "restore" });
      // This stops a send that is still writing.
      for (const other of snapshotRecordsOf(transaction, vm.uuid)) {
        if (other.state === "receiving") putSnapshot(transaction, { ...other, state: "removing", reception: null });
      }
    });
    for (const [index, volume] of snapshot.volumes.entries()) {
      task.progress(index, snapshot.volumes.length, `Rolling back ${volume}`);
      try {
        await untilClosed(cluster, volume, task.signal);
        await ceph.snapshots.rollback(...poolAndName(volume), name);
      } catch (error) {
        const advice = `VM "${vm.name}" stays in the state restore until a rollback succeeds.`;
        throw new Refusal(error instanceof Refusal ? error.kind : "failed", `${messageOf(error)} ${advice}`);
      }
    }
    for (const other of snapshotRecordsOf(store, vm.uuid)) {
      if (other.state === "removing") await dropSnapshot(cluster, other);
    }
    await store.allocate((transaction) =>
      transaction.put(VMS, vm.uuid, { ...check(transaction).after, unfinished: null })
    );
    return `Rolled VM "${vm.name}" back to snapshot "${name}".`;
  },
});
