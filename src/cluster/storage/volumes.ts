/** Adds, renames and removes volumes. */

import { z } from "zod";
import { footprintOf, readDomain } from "../../model/domain/read.ts";
import { withVolumeRenamed } from "../../model/domain/volumes.ts";
import { type Claim, exclusive, shared } from "../../model/records/claim.ts";
import { checkStorageName, wholeSectors } from "../../model/storage/names.ts";
import { VMS } from "../../store/collections.ts";
import { volumeClaims } from "../claim/resources.ts";
import type { Cluster } from "../cluster.ts";
import { renameVolumeInSnapshots, vmSnapshotsOfVolume } from "../snapshot/records.ts";
import { runInRequest } from "../task/request.ts";
import { type Attempt, mustFinish, type TaskKind } from "../task/task_kind.ts";
import { usersOfVolume } from "../vm/conflicts.ts";
import { checkVolumeIsNew, findVolume, ignoreMissing, pathOfVolume, type VolumeName, volumeNames } from "./find.ts";
import { checkRoom } from "./room.ts";
import { checkNoVmHas, claimsToRewrite, onVolume, refused } from "./users.ts";

const volumeParams = z.object({ pool: z.string(), volume: z.string() });

export async function addVolume(
  cluster: Cluster,
  volume: VolumeName,
  { sizeBytes, force, requestedBy }: { sizeBytes: number; force: boolean; requestedBy: string },
): Promise<void> {
  const { pool, name } = volume;
  const action = onVolume("add", volume);
  checkStorageName(name, "volume");
  sizeBytes = wholeSectors(sizeBytes);
  await checkVolumeIsNew(cluster, volume);
  await checkRoom(cluster, action, { pool, addedBytes: sizeBytes, force });
  const claims = (): Claim[] => volumeClaims(pathOfVolume(volume), "exclusive");
  await runInRequest(
    cluster,
    { name: "storage.add_volume", params: { pool, volume: name }, requestedBy, action, claims },
    (task) => task.cluster.ceph.volumes.create(pool, name, sizeBytes),
  );
}

export const removeVolumeTask = {
  name: "storage.remove_volume",
  params: volumeParams,
  async run(task: Attempt, { pool, volume }): Promise<string> {
    await mustFinish(task);
    await task.cluster.ceph.volumes.remove(pool, volume).catch(ignoreMissing);
    return `Removed ${pool}/${volume}.`;
  },
} satisfies TaskKind<z.infer<typeof volumeParams>>;

/** Its snapshots go with it. */
export async function removeVolume(cluster: Cluster, volume: VolumeName, requestedBy: string): Promise<void> {
  // A volume whose removal was interrupted is still listed, though it can no longer be opened.
  const listed = await volumeNames(cluster, { pool: volume.pool, name: (name) => name === volume.name });
  if (listed.length === 0) await findVolume(cluster, volume);
  const [path, action] = [pathOfVolume(volume), onVolume("remove", volume)];
  const params = { pool: volume.pool, volume: volume.name };
  await runInRequest(cluster, {
    name: removeVolumeTask.name,
    params,
    requestedBy,
    action,
    claims(reader) {
      checkNoVmHas(reader, path, action);
      const [needing] = vmSnapshotsOfVolume(reader, path);
      if (!needing) return volumeClaims(path, "exclusive");
      const owner = reader.get(VMS, needing.vmUuid)?.name;
      throw refused(action, `it is in the snapshot "${needing.name}" of VM "${owner}". Remove that first`);
    },
  }, (task) => removeVolumeTask.run(task, params));
}

const renameParams = volumeParams.extend({ new_name: z.string() });

/** Resolves to the names of the VMs that follow the volume. */
async function finishRenaming(
  task: Attempt,
  { pool, volume, new_name }: z.infer<typeof renameParams>,
): Promise<string[]> {
  const { ceph, store } = task.cluster;
  const [from, to] = [`${pool}/${volume}`, `${pool}/${new_name}`];
  if (!await ceph.volumes.info(pool, new_name)) await ceph.volumes.rename(pool, volume, new_name);
  return await store.allocate((transaction) => {
    task.record(transaction);
    renameVolumeInSnapshots(transaction, from, to);
    return usersOfVolume(transaction.unchecked, from).map((vm) => {
      const xml = withVolumeRenamed(vm.xml, from, to);
      transaction.put(VMS, vm.uuid, { ...vm, xml, footprint: footprintOf(readDomain(xml)) });
      return vm.name;
    });
  });
}

export const renameVolumeTask: TaskKind<z.infer<typeof renameParams>> = {
  name: "storage.rename_volume",
  params: renameParams,
  run: (task, params) => finishRenaming(task, params).then(() => `Renamed ${params.pool}/${params.volume}.`),
};

/** The stopped VMs that have the volume follow it. Returns their names. */
export function renameVolume(
  cluster: Cluster,
  volume: VolumeName,
  { newName, requestedBy }: { newName: string; requestedBy: string },
): Promise<string[]> {
  const renamed = { pool: volume.pool, name: checkStorageName(newName, "volume") };
  const [from, to, action] = [pathOfVolume(volume), pathOfVolume(renamed), onVolume("rename", volume)];
  if (from === to) throw refused(action, "it has that name already");
  const params = { pool: volume.pool, volume: volume.name, new_name: newName };
  return runInRequest(cluster, {
    name: renameVolumeTask.name,
    params,
    requestedBy,
    action,
    claims: (reader) => [
      ...claimsToRewrite(reader, from, action),
      ...claimsToRewrite(reader, to, action),
      // Their records are rewritten, so nothing may be working from them.
      ...vmSnapshotsOfVolume(reader, from).flatMap((
        { vmUuid },
      ) => [exclusive("snapshots", vmUuid), shared("vm", vmUuid)]),
    ],
  }, async (task) => {
    const { ceph, store } = task.cluster;
    // A rename that was given up between Ceph and the VMs' records is finished by asking again.
    const isHalfDone = usersOfVolume(store, from).length > 0 && !await ceph.volumes.info(volume.pool, volume.name) &&
      await ceph.volumes.info(renamed.pool, renamed.name) !== null;
    if (!isHalfDone) {
      await findVolume(task.cluster, volume);
      await checkVolumeIsNew(task.cluster, renamed);
    }
    await mustFinish(task);
    return await finishRenaming(task, params);
  });
}
