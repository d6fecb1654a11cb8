/** Snapshots of single volumes. */

import type { SnapshotInfo } from "../../host/ceph/ceph_volumes.ts";
import { Refusal } from "../../model/refusal.ts";
import { checkStorageName, isScratch } from "../../model/storage/names.ts";
import { VMS } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import { vmSnapshotsOfVolume } from "../snapshot/records.ts";
import {
  findSnapshot,
  findVolume,
  pathOfVolume,
  readEach,
  type VolumeFilter,
  type VolumeName,
  volumeNames,
} from "./find.ts";
import { holdVolume } from "./holds.ts";

export interface VolumeSnapshot {
  volume: VolumeName;
  snapshot: SnapshotInfo;
}

export async function snapshotsOf({ ceph }: Pick<Cluster, "ceph">, volume: VolumeName): Promise<VolumeSnapshot[]> {
  const snapshots = await ceph.snapshots.list(volume.pool, volume.name);
  return snapshots.filter(({ name }) => !isScratch(name)).map((snapshot) => ({ volume, snapshot }));
}

export async function listSnapshots(cluster: Cluster, filter?: VolumeFilter): Promise<VolumeSnapshot[]> {
  return readEach(await volumeNames(cluster, filter), (volume) => snapshotsOf(cluster, volume));
}

async function checkSnapshotIsNew(cluster: Cluster, volume: VolumeName, name: string): Promise<void> {
  checkStorageName(name, "snapshot");
  if (!(await snapshotsOf(cluster, volume)).some(({ snapshot }) => snapshot.name === name)) return;
  throw new Refusal("invalid", `The snapshot "${pathOfVolume(volume)}@${name}" already exists. Choose another name.`);
}

/** `volume@snapshot` can be a VM's disk too. */
function holdSnapshot(cluster: Cluster, volume: VolumeName, name: string, action: string, purpose: string) {
  const whole = vmSnapshotsOfVolume(cluster.store, pathOfVolume(volume)).find((snapshot) => snapshot.name === name);
  if (whole) {
    const reason = `it is part of a snapshot of VM "${
      cluster.store.get(VMS, whole.vmUuid)?.name
    }". Use "pvc vm snapshot"`;
    throw new Refusal("invalid", `Cannot ${action} snapshot "${pathOfVolume(volume)}@${name}": ${reason}.`);
  }
  return holdVolume(cluster, { ...volume, name: `${volume.name}@${name}` }, { action, purpose, allows: "no VM" });
}

export async function addSnapshot(cluster: Cluster, volume: VolumeName, name: string): Promise<void> {
  await findVolume(cluster, volume);
  await checkSnapshotIsNew(cluster, volume, name);
  // A snapshot taken in the middle of an upload would go with the contents that the upload replaces.
  await using _hold = await holdVolume(cluster, volume, {
    action: "snapshot",
    purpose: "snapshotted",
    allows: "any VM",
  });
  await cluster.ceph.snapshots.create(volume.pool, volume.name, name);
}

export async function renameSnapshot(cluster: Cluster, volume: VolumeName, name: string, newName: string) {
  await findSnapshot(cluster, volume, name);
  await checkSnapshotIsNew(cluster, volume, newName);
  await using _hold = await holdSnapshot(cluster, volume, name, "rename", "renamed");
  await cluster.ceph.snapshots.rename(volume.pool, volume.name, name, newName);
}

export async function removeSnapshot(cluster: Cluster, volume: VolumeName, name: string): Promise<void> {
  if ((await findSnapshot(cluster, volume, name)).isProtected) {
    const advice = `Flatten its clones, then use "rbd snap unprotect".`;
    throw new Refusal(
      "invalid",
      `Cannot remove snapshot "${pathOfVolume(volume)}@${name}": it is protected. ${advice}`,
    );
  }
  await using _hold = await holdSnapshot(cluster, volume, name, "remove", "removed");
  await cluster.ceph.snapshots.remove(volume.pool, volume.name, name);
}

export async function rollBackSnapshot(cluster: Cluster, volume: VolumeName, name: string): Promise<void> {
  await findSnapshot(cluster, volume, name);
  const request = { action: "roll back", purpose: "rolled back", allows: "stopped VMs" } as const;
  await using _hold = await holdVolume(cluster, volume, request);
  await cluster.ceph.snapshots.rollback(volume.pool, volume.name, name);
}
