/** Makes an independent copy of a VM, which may be running, with all its disks as they are at one instant. */

import { z } from "zod";
import { seedVolumeOf } from "../../model/cloud_init/domain.ts";
import { readDomain } from "../../model/domain/read.ts";
import { clonedXml } from "../../model/domain/clone.ts";
import { checkName } from "../../model/values/names.ts";
import type { Vm } from "../../model/records/vm.ts";
import { checkStorageName, poolAndName } from "../../model/storage/names.ts";
import { userDataOf } from "../cloud_init/metadata.ts";
import { withCloudInit } from "../cloud_init/seed.ts";
import type { Cluster } from "../cluster.ts";
import { checkNameIsFree, defineNewVm, handOver, reserveName, unmake } from "../making/new_vm.ts";
import { makeVolume } from "../making/volumes.ts";
import { takeSnapshot, undoSnapshot } from "../snapshot/create.ts";
import { lockVm } from "../snapshot/locks.ts";
import { checkStillThere, requireRbdSnapshot } from "../snapshot/volumes.ts";
import { vmTask } from "../snapshot/work.ts";
import { copyData } from "../storage/clone.ts";
import { checkVolumeIsNew, findVolume, type VolumeName } from "../storage/find.ts";
import { checkRoom } from "../storage/room.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { findVm } from "./find.ts";

function volumeAt(path: string): VolumeName {
  const [pool, name] = poolAndName(path);
  return { pool, name };
}

/** Checks that a VM can be cloned. `copies` maps each volume that is the VM's own to that of the clone. */
async function planClone(cluster: Cluster, source: Vm, name: string, force: boolean) {
  checkName(name, "VM name");
  const seed = seedVolumeOf(source.xml);
  const { disks } = readDomain(source.xml);
  const copies = new Map(
    source.footprint.exclusiveVolumes.filter((volume) => volume !== seed).map((volume, index) => {
      const diskId = disks.find((disk) => disk.source === volume)?.target ?? `disk${index}`;
      return [volume, `${volumeAt(volume).pool}/${checkStorageName(`${name}_${diskId}`, "volume")}`];
    }),
  );
  // The seed disk names the original, so the clone gets a new one.
  const xml = clonedXml(source.xml, name, new Map([...copies, ...seed === undefined ? [] : [[seed, null] as const]]));
  const addedBytes = new Map<string, number>();
  for (const [volume, copy] of copies) {
    const { pool, info } = await findVolume(cluster, volumeAt(volume));
    await checkVolumeIsNew(cluster, volumeAt(copy));
    addedBytes.set(pool, (addedBytes.get(pool) ?? 0) + info.sizeBytes);
  }
  for (const [pool, bytes] of addedBytes) {
    await checkRoom(cluster, `clone VM "${source.name}"`, { pool, addedBytes: bytes, force });
  }
  return { xml, copies, hasSeedDisk: seed !== undefined };
}

/** For a refusal before the task is submitted. */
export async function checkClone(cluster: Cluster, source: Vm, name: string, force: boolean): Promise<void> {
  checkNameIsFree(cluster.store, name);
  await planClone(cluster, source, name, force);
}

async function copySnapshot(task: TaskRun, volume: string, snapshotName: string, copy: string): Promise<void> {
  const { cluster, cluster: { ceph: { volumes } } } = task;
  const { pool, name, info } = await findVolume(cluster, volumeAt(volume));
  const snapshot = await requireRbdSnapshot(cluster, volume, snapshotName);
  await makeVolume(task, volumeAt(copy), async (at) => {
    await volumes.create(at.pool, at.name, snapshot.sizeBytes, info);
    await using from = await volumes.open(pool, name, { snapshot: snapshotName });
    await using to = await volumes.open(at.pool, at.name);
    await copyData(from, to, task.signal);
    await checkStillThere(cluster, volume, snapshot);
  });
}

export const cloneVmTask = vmTask({
  name: "vm.clone",
  params: z.object({
    domain: z.string(),
    new_name: z.string(),
    node: z.string().optional(),
    start: z.boolean(),
    force: z.boolean(),
  }),
  async run(task, { domain, new_name: name, node, start, force }) {
    const { cluster, secrets: { networkConfig } } = task;
    await reserveName(task, name);
    await lockVm(task, domain);
    const source = findVm(cluster.store, domain);
    const { copies, hasSeedDisk, ...plan } = await planClone(cluster, source, name, force);
    const { cloudInit, meta, tags } = source;
    // With no seed disk on either side, the serial number that was copied does the job.
    const xml = !hasSeedDisk && !networkConfig ? plan.xml : await withCloudInit(task, plan.xml, {
      sshKeys: cloudInit?.sshKeys,
      userData: await userDataOf(cluster, source),
      networkConfig,
      disk: "always",
    });
    // Before the copying, so that a clone for which no node has room is refused early.
    await defineNewVm(task, xml, {
      node,
      cloudInit,
      meta: { ...meta, autostart: false },
      userTags: tags.filter((tag) => tag.type === "user" && !tag.protected).map((tag) => tag.name),
    });
    const snapshot = await takeSnapshot(task, source, `clone-${task.id}`);
    for (const [index, [volume, copy]] of [...copies].entries()) {
      task.progress(index, copies.size, `Copying ${volume}`);
      await copySnapshot(task, volume, snapshot.name, copy);
    }
    await undoSnapshot(task);
    return await handOver(task, { start, done: `Cloned VM "${source.name}" to "${name}"` });
  },
  async undo(task) {
    // First, since the original may be standing still.
    await undoSnapshot(task);
    await unmake(task);
  },
});
