/** Adds, renames and removes volumes. */

import { footprintOf, readDomain } from "../../model/domain/read.ts";
import { withVolumeRenamed } from "../../model/domain/volumes.ts";
import { Refusal } from "../../model/refusal.ts";
import { checkStorageName } from "../../model/storage/names.ts";
import { VMS } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import { renameVolumeInSnapshots, vmSnapshotsOfVolume } from "../snapshot/records.ts";
import { usersOfVolume } from "../vm/conflicts.ts";
import { checkVolumeIsNew, findVolume, pathOfVolume, type VolumeName, volumeNames } from "./find.ts";
import { cannot, holdVolume } from "./holds.ts";
import { checkRoom } from "./room.ts";

/** Disks are made of whole sectors, and QEMU would hide a partial one or round the volume up. */
export function wholeSectors(sizeBytes: number): number {
  if (sizeBytes < 1) throw new Refusal("invalid", "A volume cannot be empty. Give a size such as 20G.");
  return Math.ceil(sizeBytes / 512) * 512;
}

export async function addVolume(
  cluster: Cluster,
  volume: VolumeName,
  { sizeBytes, force }: { sizeBytes: number; force: boolean },
): Promise<void> {
  const { pool, name } = volume;
  checkStorageName(name, "volume");
  sizeBytes = wholeSectors(sizeBytes);
  await checkVolumeIsNew(cluster, volume);
  await checkRoom(cluster, `add volume "${pool}/${name}"`, { pool, addedBytes: sizeBytes, force });
  await cluster.ceph.volumes.create(pool, name, sizeBytes);
}

/** Its snapshots go with it. */
export async function removeVolume(cluster: Cluster, volume: VolumeName): Promise<void> {
  // A volume whose removal was interrupted is still listed, though it can no longer be opened.
  const listed = await volumeNames(cluster, { pool: volume.pool, name: (name) => name === volume.name });
  if (listed.length === 0) await findVolume(cluster, volume);
  await using _hold = await holdVolume(cluster, volume, { action: "remove", purpose: "removed", allows: "no VM" });
  const [needing] = vmSnapshotsOfVolume(cluster.store, pathOfVolume(volume));
  if (needing) {
    const owner = cluster.store.get(VMS, needing.vmUuid)?.name;
    throw cannot("remove", volume, `it is in the snapshot "${needing.name}" of VM "${owner}". Remove that first`);
  }
  await cluster.ceph.volumes.remove(volume.pool, volume.name);
}

/** The stopped VMs that have the volume follow it. Returns their names. */
export async function renameVolume(cluster: Cluster, volume: VolumeName, newName: string): Promise<string[]> {
  const { ceph, store } = cluster;
  const renamed = { pool: volume.pool, name: checkStorageName(newName, "volume") };
  const [from, to] = [pathOfVolume(volume), pathOfVolume(renamed)];
  if (from === to) throw cannot("rename", volume, "it has that name already");
  const request = { action: "rename", purpose: "renamed", allows: "stopped VMs" } as const;
  await using _old = await holdVolume(cluster, volume, request);
  await using _new = await holdVolume(cluster, renamed, request);

  // A rename that was cut short between Ceph and the VMs' records is finished by asking again.
  const isHalfDone = usersOfVolume(store, from).length > 0 && !await ceph.volumes.info(volume.pool, volume.name) &&
    await ceph.volumes.info(renamed.pool, renamed.name) !== null;
  if (!isHalfDone) {
    await findVolume(cluster, volume);
    await checkVolumeIsNew(cluster, renamed);
    await ceph.volumes.rename(volume.pool, volume.name, newName);
  }
  return await store.allocate((transaction) => {
    renameVolumeInSnapshots(transaction, from, to);
    return usersOfVolume(transaction.unchecked, from).map((vm) => {
      const xml = withVolumeRenamed(vm.xml, from, to);
      transaction.put(VMS, vm.uuid, { ...vm, xml, footprint: footprintOf(readDomain(xml)) });
      return vm.name;
    });
  });
}
