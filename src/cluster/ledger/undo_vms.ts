/** Undoes a task's work on VMs and their snapshots. */

import type { EntryOf } from "../../model/records/ledger.ts";
import { isUnavailable, messageOf } from "../../model/refusal.ts";
import { VM_SNAPSHOTS, VMS } from "../../store/collections.ts";
import { snapshotKey } from "../snapshot/records.ts";
import { dropSnapshot } from "../snapshot/remove.ts";
import { volumeAt } from "../storage/find.ts";
import type { Attempt } from "../task/task_kind.ts";
import { forgetVm } from "../vm/forget.ts";
import { untilSurelyOff } from "../vm/outcome.ts";
import { requestOff, requestStart } from "../vm/power.ts";
import { removeEvenIfOpen } from "./undo_volumes.ts";

export async function forgetUnfinishedVm(task: Attempt, { uuid }: { uuid: string }): Promise<void> {
  const vm = task.cluster.store.get(VMS, uuid);
  if (!vm?.unfinished) return;
  await untilSurelyOff(task.cluster, vm, task.signal);
  await forgetVm(task, uuid);
}

export async function undoVmSnapshot(task: Attempt, { vmUuid, name, neededBy }: EntryOf<"vm-snapshot">): Promise<void> {
  const { store, files } = task.cluster;
  const record = store.get(VM_SNAPSHOTS, snapshotKey(vmUuid, name));
  if (record?.task !== task.id || (neededBy !== undefined && await files.exists(neededBy))) return;
  await dropSnapshot(task, record);
}

export async function undoDemotion(task: Attempt, { vmUuid, wanted }: EntryOf<"demotion">): Promise<void> {
  const { cluster, cluster: { store } } = task;
  const putBack = (start: boolean): Promise<void> =>
    store.allocate((transaction) => {
      task.record(transaction);
      const vm = transaction.get(VMS, vmUuid);
      if (!vm?.isMirror) return;
      if (start) requestStart(cluster, transaction, vm, task.id);
      else requestOff(transaction, { ...vm, isMirror: false }, wanted === "disable" ? "disable" : "stop", true);
    });
  await putBack(wanted === "start").catch((error) => {
    if (isUnavailable(error)) throw error;
    task.note(messageOf(error));
    return putBack(false);
  });
}

/** A VM that is no longer unfinished is whole, and stays. */
export async function undoEarlierRestore(
  task: Attempt,
  { vmUuid, volumes }: EntryOf<"earlier-restore">,
): Promise<void> {
  const unfinished = task.cluster.store.get(VMS, vmUuid)?.unfinished;
  if (unfinished !== "restore" && unfinished !== "import") return;
  for (const volume of volumes) await removeEvenIfOpen(task, volumeAt(volume));
  await forgetUnfinishedVm(task, { uuid: vmUuid });
}
