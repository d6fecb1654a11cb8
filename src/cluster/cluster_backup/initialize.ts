/** A fresh start. The daemons make an empty cluster by themselves, so all that is left to do is to erase one. */

import { hasEnded } from "../../model/records/task.ts";
import { Refusal, withParameter } from "../../model/refusal.ts";
import { isActive } from "../../policy/vm_state.ts";
import { operationRemedy } from "../../protocol/remedies.ts";
import { NETWORKS, TASKS, VM_STATUS, VMS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { ERASED } from "./contents.ts";
import { isCached } from "./draft.ts";

const BATCH_RECORDS = 1000;

/** A VM that ran on without its record could come to share its disks with a new one. */
function checkIsIdle(reader: Reader): void {
  const active = reader.list(VMS).filter((vm) => isActive(vm, reader.get(VM_STATUS, vm.uuid))).map((vm) => vm.name);
  const task = reader.list(TASKS).find((task) => !hasEnded(task));
  const names = `${active.slice(0, 10).join(", ")}${active.length > 10 ? ` and ${active.length - 10} more` : ""}`;
  if (active.length > 0) throw new Refusal("invalid", `Cannot erase a cluster that runs VMs. Stop ${names} first.`);
  if (!task) return;
  throw new Refusal("invalid", `Cannot erase the cluster while task ${task.id} runs. Wait until it has ended.`, {
    remedy: operationRemedy("task.cancel", { task_id: task.id }, "stop that task"),
  });
}

/** Resolves to the number of records erased. Ceph, the catalogue, the nodes and the tokens stay as they are. */
export async function initializeCluster({ store }: Cluster, { overwrite }: { overwrite: boolean }): Promise<number> {
  const snapshot = await store.snapshot(ERASED);
  const [vmCount, networkCount] = [store.list(VMS).length, store.list(NETWORKS).length];
  if (!overwrite) {
    if (vmCount + networkCount === 0) return 0;
    const holdings = `${vmCount} VM${vmCount === 1 ? "" : "s"} and ${networkCount} network${
      networkCount === 1 ? "" : "s"
    }`;
    throw new Refusal("invalid", `The cluster is initialised already, with ${holdings}.`, {
      remedy: withParameter("overwrite", "erase them"),
    });
  }
  // A VM's record goes first, so that nothing acts on what is left of it.
  const records = [...snapshot].sort(([a], [b]) => Number(b === VMS) - Number(a === VMS))
    .flatMap(([collection, entries]) => [...entries].map(([key, entry]) => ({ collection, key, entry })));
  checkIsIdle(store);
  for (let start = 0; start < records.length; start += BATCH_RECORDS) {
    await store.allocate((transaction) => {
      checkIsIdle(transaction.unchecked);
      for (const { collection, key, entry } of records.slice(start, start + BATCH_RECORDS)) {
        if (collection === VMS) transaction.get(VM_STATUS, key);
        if (isCached(collection)) transaction.delete(collection, key);
        else transaction.replace(collection, key, entry, undefined);
      }
    });
  }
  return records.length;
}
