/** Snapshots of single volumes. */

import { z } from "zod";
import type { SnapshotInfo } from "../../host/ceph/ceph_volumes.ts";
import { type Claim, exclusive } from "../../model/records/claim.ts";
import { Refusal } from "../../model/refusal.ts";
import { checkStorageName, isScratch } from "../../model/storage/names.ts";
import { VMS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import { volumeClaims } from "../claim/resources.ts";
import type { Cluster } from "../cluster.ts";
import { vmSnapshotsOfVolume } from "../snapshot/records.ts";
import { untilClosed } from "../snapshot/volumes.ts";
import { runInRequest } from "../task/request.ts";
import { type Attempt, mustFinish, type TaskKind } from "../task/task_kind.ts";
import {
  findSnapshot,
  findVolume,
  ignoreMissing,
  pathOfVolume,
  readEach,
  type VolumeFilter,
  type VolumeName,
  volumeNames,
} from "./find.ts";
import { checkIsWhole, checkNoVmHas, claimsToRewrite, onVolume, refused } from "./users.ts";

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
function claimsToChange(reader: Reader, volume: string, name: string, action: string): Claim[] {
  const whole = vmSnapshotsOfVolume(reader, volume).find((snapshot) => snapshot.name === name);
  if (whole) {
    throw refused(
      action,
      `it is part of a snapshot of VM "${reader.get(VMS, whole.vmUuid)?.name}". Use "pvc vm snapshot"`,
    );
  }
  checkNoVmHas(reader, `${volume}@${name}`, action);
  return volumeClaims(`${volume}@${name}`, "exclusive");
}

const snapshotParams = z.object({ pool: z.string(), volume: z.string(), snapshot: z.string() });

/** One snapshot of a volume, and who asks for it to be changed. */
export interface SnapshotRequest extends z.infer<typeof snapshotParams> {
  requestedBy: string;
}

function described(verb: string, { requestedBy, ...params }: SnapshotRequest) {
  const volume = { pool: params.pool, name: params.volume };
  const path = pathOfVolume(volume);
  return { volume, path, work: { params, requestedBy, action: `${verb} snapshot "${path}@${params.snapshot}"` } };
}

export async function addSnapshot(cluster: Cluster, request: SnapshotRequest): Promise<void> {
  const { volume, path, work } = described("add", request);
  checkStorageName(request.snapshot, "snapshot");
  await runInRequest(cluster, {
    ...work,
    name: "storage.add_snapshot",
    claims(reader) {
      checkIsWhole(reader, path, work.action);
      return volumeClaims(`${path}@${request.snapshot}`, "exclusive");
    },
  }, async ({ cluster }) => {
    await findVolume(cluster, volume);
    await checkSnapshotIsNew(cluster, volume, request.snapshot);
    await cluster.ceph.snapshots.create(volume.pool, volume.name, request.snapshot);
  });
}

export async function renameSnapshot(cluster: Cluster, request: SnapshotRequest, newName: string): Promise<void> {
  const { volume, path, work } = described("rename", request);
  await findSnapshot(cluster, volume, request.snapshot);
  await runInRequest(cluster, {
    ...work,
    name: "storage.rename_snapshot",
    claims: (reader) => [
      ...claimsToChange(reader, path, request.snapshot, work.action),
      exclusive("volume", `${path}@${newName}`),
    ],
  }, async ({ cluster }) => {
    await checkSnapshotIsNew(cluster, volume, newName);
    await cluster.ceph.snapshots.rename(volume.pool, volume.name, request.snapshot, newName);
  });
}

export const removeVolumeSnapshotTask = {
  name: "storage.remove_snapshot",
  params: snapshotParams,
  async run(task: Attempt, { pool, volume, snapshot }): Promise<string> {
    await mustFinish(task);
    await task.cluster.ceph.snapshots.remove(pool, volume, snapshot).catch(ignoreMissing);
    return `Removed ${pool}/${volume}@${snapshot}.`;
  },
} satisfies TaskKind<z.infer<typeof snapshotParams>>;

export async function removeSnapshot(cluster: Cluster, request: SnapshotRequest): Promise<void> {
  const { volume, path, work } = described("remove", request);
  if ((await findSnapshot(cluster, volume, request.snapshot)).isProtected) {
    throw refused(work.action, `it is protected. Flatten its clones, then use "rbd snap unprotect"`);
  }
  await runInRequest(
    cluster,
    {
      ...work,
      name: removeVolumeSnapshotTask.name,
      claims: (reader) => claimsToChange(reader, path, request.snapshot, work.action),
    },
    (task) => removeVolumeSnapshotTask.run(task, work.params),
  );
}

export const rollBackVolumeTask: TaskKind<z.infer<typeof snapshotParams>> = {
  name: "storage.rollback_volume",
  params: snapshotParams,
  async run({ cluster, signal }, { pool, volume, snapshot }) {
    await untilClosed(cluster, `${pool}/${volume}`, signal);
    await cluster.ceph.snapshots.rollback(pool, volume, snapshot);
    return `Rolled ${pool}/${volume} back to "${snapshot}".`;
  },
};

export async function rollBackSnapshot(cluster: Cluster, request: SnapshotRequest): Promise<void> {
  const { volume, path, work } = described("roll back to", request);
  const action = onVolume("roll back", volume);
  await runInRequest(
    cluster,
    { ...work, action, name: rollBackVolumeTask.name, claims: (reader) => claimsToRewrite(reader, path, action) },
    async (task) => {
      await findSnapshot(task.cluster, volume, request.snapshot);
      await mustFinish(task);
      await task.cluster.ceph.snapshots.rollback(volume.pool, volume.name, request.snapshot);
    },
  );
}
