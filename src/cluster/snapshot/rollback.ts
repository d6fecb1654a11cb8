/** Puts a stopped VM's volumes and XML back as they were in a snapshot. */

import { z } from "zod";
import type { VmSnapshot } from "../../model/records/snapshot.ts";
import { conditionOf, type Vm } from "../../model/records/vm.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { isActive, vmState } from "../../policy/vm_state.ts";
import { VM_STATUS, VMS } from "../../store/collections.ts";
import { type Reader, Transaction } from "../../store/transaction.ts";
import { roleOfAttempt } from "../access/requester.ts";
import { checkMayRollBack } from "../access/snapshots.ts";
import { vmClaims, volumeClaims } from "../claim/resources.ts";
import type { Cluster } from "../cluster.ts";
import { changeTask, commitToFinishing, taskKind, type TaskRun } from "../task/task_kind.ts";
import { checkTpmIsUnmounted, usersOfVolume } from "../vm/conflicts.ts";
import { cannot, findVm } from "../vm/find.ts";
import { withXml } from "../vm/modify.ts";
import { findVmSnapshot, snapshotRecordsOf, xmlOfSnapshot } from "./records.ts";
import { dropSnapshot } from "./remove.ts";
import { requireClosed, requireRbdSnapshot, untilClosed } from "./volumes.ts";

const ACTION = "roll back";

/** Release 1.1 kept here what the VM had been, since its record could not say that beside `restore`. */
const earlierCheckpoint = z.object({ state: z.enum(["stop", "disable", "mirror"]) });

/** The unfinished `restore` is what an earlier rollback has left. */
function findStopped(reader: Reader, domain: string, name: string): { vm: Vm; snapshot: VmSnapshot } {
  const vm = findVm(reader, domain);
  const snapshot = findVmSnapshot(reader, vm, name);
  const status = reader.get(VM_STATUS, vm.uuid);
  if (isActive(vm, status) || (vm.unfinished ?? "restore") !== "restore") {
    throw cannot(ACTION, vm, `it is in the state ${vmState(vm, status)}. Shut it down first`);
  }
  checkTpmIsUnmounted(vm, ACTION);
  return { vm, snapshot };
}

/** The VM as it will be. */
function rolledBack(cluster: Cluster, transaction: Transaction, vm: Vm, snapshot: VmSnapshot): Vm {
  for (const volume of snapshot.volumes) {
    const user = usersOfVolume(transaction.unchecked, volume).find((other) => other.uuid !== vm.uuid);
    if (user) throw cannot(ACTION, vm, `its volume ${volume} is a disk of VM "${user.name}". Take it out of that VM`);
  }
  return withXml(cluster, transaction, vm, xmlOfSnapshot(vm, snapshot));
}

async function rollBackVolumes(task: TaskRun, vm: Vm, { name, volumes }: VmSnapshot): Promise<void> {
  for (const [index, volume] of volumes.entries()) {
    task.progress(index, volumes.length, `Rolling back ${volume}`);
    try {
      await untilClosed(task.cluster, volume, task.signal);
      await task.cluster.ceph.snapshots.rollback(...poolAndName(volume), name);
    } catch (error) {
      const advice = `VM "${vm.name}" stays in the state restore until a rollback succeeds.`;
      throw new Refusal(error instanceof Refusal ? error.kind : "failed", `${messageOf(error)} ${advice}`);
    }
  }
}

export const rollBackSnapshotTask = taskKind({
  name: "vm.rollback_snapshot",
  params: z.object({ domain: z.string(), snapshot_name: z.string() }),
  resumes: true,
  claims(reader, { domain, snapshot_name }) {
    const { vm, snapshot } = findStopped(reader, domain, snapshot_name);
    return [...vmClaims(reader, vm, "exclusive"), ...snapshot.volumes.flatMap((one) => volumeClaims(one, "exclusive"))];
  },
  async run(task, { domain, snapshot_name: name }) {
    const { cluster, cluster: { store } } = task;
    const role = await roleOfAttempt(task);
    const check = (transaction: Transaction): { vm: Vm; snapshot: VmSnapshot; after: Vm } => {
      const { mustFinish } = task.record(transaction);
      const { vm, snapshot } = findStopped(transaction, domain, name);
      if (!mustFinish) checkMayRollBack(cluster.config, role, vm, snapshot);
      return { vm, snapshot, after: rolledBack(cluster, transaction, vm, snapshot) };
    };
    const { vm, snapshot } = await store.transact(check);
    for (const volume of snapshot.volumes) {
      await requireRbdSnapshot(cluster, volume, name);
      await requireClosed(cluster, volume, `${ACTION} VM "${vm.name}"`, task.signal);
    }
    // The XML changes first, since that can be refused. Nothing starts the VM while it is unfinished.
    await store.allocate((transaction) => {
      const { after } = check(transaction);
      commitToFinishing(transaction, task);
      const earlier = earlierCheckpoint.safeParse(task.checkpoint).data;
      transaction.put(VMS, vm.uuid, { ...after, ...earlier && conditionOf(earlier.state), unfinished: "restore" });
    });
    await rollBackVolumes(task, vm, snapshot);
    for (const other of snapshotRecordsOf(store, vm.uuid)) {
      if (other.state === "receiving" || other.state === "removing") await dropSnapshot(task, other);
    }
    const result = `Rolled VM "${vm.name}" back to snapshot "${name}".`;
    await store.transact((transaction) => {
      changeTask(transaction, task, { result });
      transaction.put(VMS, vm.uuid, { ...findVm(transaction, vm.uuid), unfinished: null });
    });
    return result;
  },
});
