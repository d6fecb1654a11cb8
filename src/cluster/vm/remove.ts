/** Takes a VM out of the cluster, with or without its volumes. */

import { z } from "zod";
import { ownVolumesIn } from "../../model/domain/disks.ts";
import { exclusive } from "../../model/records/claim.ts";
import type { Vm } from "../../model/records/vm.ts";
import { isUnavailable, messageOf, Refusal } from "../../model/refusal.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { mayBeRunning } from "../../policy/vm_state.ts";
import { CLAIMS, VM_STATUS, VMS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import { volumeClaims } from "../claim/resources.ts";
import type { Cluster } from "../cluster.ts";
import { whyNodeIsDown } from "../node/find.ts";
import { snapshotRecordsOf, vmSnapshotsOfVolume } from "../snapshot/records.ts";
import { dropSnapshot } from "../snapshot/remove.ts";
import { untilClosed } from "../snapshot/volumes.ts";
import { ignoreMissing } from "../storage/find.ts";
import { runInRequest } from "../task/request.ts";
import { type Attempt, commitToFinishing, type TaskKind } from "../task/task_kind.ts";
import { usersOfVolume } from "./conflicts.ts";
import { cannot, findVm } from "./find.ts";
import { forgetVm } from "./forget.ts";
import { untilSurelyOff } from "./outcome.ts";
import { requestOff } from "./power.ts";

export interface Removal {
  vm: Vm;
  removedVolumes: string[];
  /** Volumes that it only reads, such as an installer, or that another VM has too. */
  keptVolumes: string[];
}

const paramsSchema = z.object({ domain: z.string(), uuid: z.string(), delete_volumes: z.boolean() });

/** The volumes that are the VM's alone, with those of a snapshot that was still arriving. */
function ownVolumes(reader: Reader, vm: Vm): string[] {
  const arriving = snapshotRecordsOf(reader, vm.uuid).flatMap(({ reception, volumes }) => reception ? volumes : []);
  return [...new Set([...ownVolumesIn(vm.xml), ...arriving])].filter((volume) =>
    usersOfVolume(reader, volume).every(({ uuid }) => uuid === vm.uuid) &&
    vmSnapshotsOfVolume(reader, volume).every(({ vmUuid }) => vmUuid === vm.uuid)
  );
}

async function removeVolumes(task: Attempt, vm: Vm): Promise<string[]> {
  const { store, ceph } = task.cluster;
  const removed: string[] = [];
  const claims = await store.transact((transaction) => transaction.get(CLAIMS, task.id)?.claims ?? []);
  // One that another VM has given up meanwhile is not claimed, and was not meant.
  for (const { id: volume } of claims.filter(({ type, mode }) => type === "volume" && mode === "exclusive")) {
    await store.catchUp();
    if (!ownVolumes(store, vm).includes(volume)) continue;
    try {
      // A QEMU that died with its node still counts as a client.
      await untilClosed(task.cluster, volume, task.signal);
      await ceph.volumes.remove(...poolAndName(volume)).catch(ignoreMissing);
    } catch (error) {
      if (isUnavailable(error)) throw error;
      const advice = `Run "pvc vm remove" again, or "pvc vm undefine" to keep the volume`;
      throw new Refusal(
        "failed",
        `VM "${vm.name}" is stopped, but its volume ${volume} is not removed: ${messageOf(error)} ${advice}.`,
      );
    }
    removed.push(volume);
  }
  return removed;
}

/** Pulls the VM's plug first. Without `deleteVolumes`, its snapshots live on as plain snapshots of its volumes. */
async function remove(task: Attempt, uuid: string, deleteVolumes: boolean): Promise<Removal> {
  const { cluster, cluster: { store } } = task;
  const vm = await store.transact((transaction) => {
    commitToFinishing(transaction, task);
    return requestOff(transaction, { ...findVm(transaction, uuid), unfinished: "delete" }, "stop", false);
  });
  await untilSurelyOff(cluster, vm, task.signal);
  const removedVolumes = deleteVolumes ? await removeVolumes(task, vm) : [];
  for (const snapshot of deleteVolumes ? snapshotRecordsOf(store, uuid) : []) await dropSnapshot(task, snapshot);
  await forgetVm(task, uuid);
  return { vm, removedVolumes, keptVolumes: vm.footprint.volumes.filter((volume) => !removedVolumes.includes(volume)) };
}

export const removeVmTask: TaskKind<z.infer<typeof paramsSchema>> = {
  name: "vm.remove",
  params: paramsSchema,
  async run(task, { domain, uuid, delete_volumes }) {
    if (task.cluster.store.get(VMS, uuid)) await remove(task, uuid, delete_volumes);
    return `Removed VM "${domain}".`;
  },
};

export async function removeVm(
  cluster: Cluster,
  name: string,
  { deleteVolumes, requestedBy }: { deleteVolumes: boolean; requestedBy: string },
): Promise<Removal> {
  await cluster.store.catchUp();
  const { uuid, name: domain } = findVm(cluster.store, name);
  return await runInRequest(cluster, {
    name: removeVmTask.name,
    params: { domain, uuid, delete_volumes: deleteVolumes },
    requestedBy,
    action: `remove VM "${domain}"`,
    claims(reader) {
      const vm = findVm(reader, uuid);
      const down = whyNodeIsDown(reader, vm.owner);
      if (down && mayBeRunning(reader.get(VM_STATUS, uuid))) {
        throw cannot(
          "remove",
          vm,
          `its node ${vm.owner} ${down}, and it may still run there. Bring the node back, or fence it`,
        );
      }
      const doomed = deleteVolumes ? ownVolumes(reader, vm) : [];
      return [exclusive("vm", uuid), ...doomed.flatMap((volume) => volumeClaims(volume, "exclusive"))];
    },
  }, (task) => remove(task, uuid, deleteVolumes));
}
