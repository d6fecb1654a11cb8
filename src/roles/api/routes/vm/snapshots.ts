/** A VM's snapshots, their exports, and its devices. */

import {
  checkMayNameSnapshot,
  checkMayRemoveEarlierSnapshot,
  checkMayRemoveSnapshot,
  checkMayRollBack,
} from "../../../../cluster/access/snapshots.ts";
import { exportSnapshotTask, importSnapshotTask } from "../../../../cluster/backup/tasks.ts";
import { createSnapshotTask } from "../../../../cluster/snapshot/create.ts";
import { snapshotKey } from "../../../../cluster/snapshot/records.ts";
import { removeSnapshotTask } from "../../../../cluster/snapshot/remove.ts";
import { rollBackSnapshotTask } from "../../../../cluster/snapshot/rollback.ts";
import { changeDevice } from "../../../../cluster/vm/devices.ts";
import { lookUpVm } from "../../../../cluster/vm/find.ts";
import type { TaskAccepted } from "../../../../protocol/replies/task.ts";
import { VM_SNAPSHOTS } from "../../../../store/collections.ts";
import { taskAccepted } from "../../replies/task.ts";
import { type CallOf, implement } from "../../request/route.ts";
import { acceptVmTask } from "./tasks.ts";

async function acceptDeviceChange(
  { cluster, path, params: { xml }, caller }: CallOf<"vm.device.attach">,
  change: "attach" | "detach",
): Promise<TaskAccepted> {
  return taskAccepted(cluster.store, await changeDevice(cluster, path.vm, { change, xml, requestedBy: caller }));
}

/** The task reports a VM or a snapshot that is not there. */
function snapshotIn({ cluster: { store }, path, params }: CallOf<"vm.snapshot.rollback">) {
  const vm = lookUpVm(store, path.vm);
  const snapshot = vm && store.get(VM_SNAPSHOTS, snapshotKey(vm.uuid, params.snapshot_name));
  return vm && snapshot && { vm, snapshot };
}

export const vmSnapshotRoutes = [
  implement("vm.device.attach", (call) => acceptDeviceChange(call, "attach")),
  implement("vm.device.detach", (call) => acceptDeviceChange(call, "detach")),
  implement("vm.snapshot.create", (call) => {
    checkMayNameSnapshot(call.role, call.params.snapshot_name);
    return acceptVmTask(call, createSnapshotTask, { snapshot_name: call.params.snapshot_name || undefined });
  }),
  implement("vm.snapshot.remove", async (call) => {
    const found = snapshotIn(call);
    if (found) {
      checkMayRemoveSnapshot(call.role, found.vm, found.snapshot);
      await checkMayRemoveEarlierSnapshot(call.cluster.store, call.role, found.snapshot);
    }
    return await acceptVmTask(call, removeSnapshotTask, call.params);
  }),
  implement("vm.snapshot.rollback", (call) => {
    const found = snapshotIn(call);
    if (found) checkMayRollBack(call.cluster.config, call.role, found.vm, found.snapshot);
    return acceptVmTask(call, rollBackSnapshotTask, call.params);
  }),
  implement("vm.snapshot.export", (call) => acceptVmTask(call, exportSnapshotTask, call.params)),
  implement("vm.snapshot.import", (call) => acceptVmTask(call, importSnapshotTask, call.params)),
];
