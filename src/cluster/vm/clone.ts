/** Makes an independent copy of a VM, which may be running, with all its disks as they are at one instant. */

import { z } from "zod";
import { randomUuid } from "../../host/random.ts";
import { NOCLOUD_SERIAL, seedOf } from "../../model/cloud_init/domain.ts";
import { clonedXml } from "../../model/domain/clone.ts";
import { readDomain } from "../../model/domain/read.ts";
import type { Vm } from "../../model/records/vm.ts";
import { checkStorageName } from "../../model/storage/names.ts";
import { checkName } from "../../model/values/names.ts";
import { checkMayClone } from "../access/clones.ts";
import { checkMayNameVm } from "../access/names.ts";
import { roleOfAttempt } from "../access/requester.ts";
import { snapshotClaims } from "../claim/resources.ts";
import { userDataOf } from "../cloud_init/metadata.ts";
import { withCloudInit } from "../cloud_init/seed.ts";
import type { Cluster } from "../cluster.ts";
import { lacksStateVolumes, NOT_IN_CEPH } from "../firmware/adopt.ts";
import { stateVolumeName } from "../firmware/make.ts";
import { checkNameIsFree, defineNewVm, handOver, nameClaims } from "../making/new_vm.ts";
import { makeVolumeFromSnapshot } from "../making/volumes.ts";
import { takeSnapshot } from "../snapshot/create.ts";
import { checkVolumeIsNew, findVolume, volumeAt } from "../storage/find.ts";
import { checkRoom } from "../storage/room.ts";
import { taskKind } from "../task/task_kind.ts";
import { findVm } from "./find.ts";

export interface CloneOptions {
  force: boolean;
  /** Otherwise the copy gets a new TPM, since one TPM in two machines vouches for neither. */
  keep_tpm?: boolean;
}

/** Checks that a VM can be cloned. `copies` maps each volume that is the VM's own to that of the clone. */
async function describeClone(cluster: Cluster, source: Vm, name: string, { force, keep_tpm }: CloneOptions) {
  checkName(name, "VM name");
  const seed = seedOf(source.xml);
  const { disks, stateVolumes: { nvram, tpm = [] } } = readDomain(source.xml);
  const uuid = randomUuid(cluster.random);
  const stateCopy = (volume: string, part: string) => [volume, stateVolumeName(volume, { name, uuid }, part)] as const;
  const isDisk = (volume: string): boolean =>
    volume !== seed?.volume && !source.footprint.stateVolumes?.includes(volume);
  const copies = new Map([
    ...source.footprint.exclusiveVolumes.filter(isDisk).map((volume, index) => {
      const diskId = disks.find((disk) => disk.source === volume)?.target ?? `disk${index}`;
      return [volume, `${volumeAt(volume).pool}/${checkStorageName(`${name}_${diskId}`, "volume")}`] as const;
    }),
    ...nvram ? [stateCopy(nvram, "nvram")] : [],
    ...keep_tpm ? tpm.map((volume, index) => stateCopy(volume, `tpm${index}`)) : [],
  ]);
  // The seed names the original, so the clone gets a new one.
  const xml = clonedXml(
    source.xml,
    { name, uuid },
    new Map([...copies, ...seed ? [[seed.volume, null] as const] : []]),
  );
  const addedBytes = new Map<string, number>();
  for (const [volume, copy] of copies) {
    const { pool, info } = await findVolume(cluster, volumeAt(volume));
    await checkVolumeIsNew(cluster, volumeAt(copy));
    addedBytes.set(pool, (addedBytes.get(pool) ?? 0) + info.sizeBytes);
  }
  for (const [pool, bytes] of addedBytes) {
    await checkRoom(cluster, `clone VM "${source.name}"`, { pool, addedBytes: bytes, force });
  }
  return { xml, copies, seed };
}

/** For a refusal before the task is submitted. */
export async function checkClone(cluster: Cluster, source: Vm, name: string, options: CloneOptions): Promise<void> {
  checkNameIsFree(cluster.store, name);
  await describeClone(cluster, source, name, options);
}

export const cloneVmTask = taskKind({
  name: "vm.clone",
  params: z.object({
    domain: z.string(),
    new_name: z.string(),
    node: z.string().optional(),
    start: z.boolean(),
    force: z.boolean(),
    keep_tpm: z.boolean().optional(),
  }),
  lane: "bulk",
  claims: (reader, { domain, new_name }) => [
    ...nameClaims(reader, new_name),
    ...snapshotClaims(reader, findVm(reader, domain), "shared"),
  ],
  async run(task, { domain, new_name: name, node, start, ...options }) {
    const { cluster, secrets: { networkConfig } } = task;
    const role = await roleOfAttempt(task);
    const source = findVm(cluster.store, domain);
    checkMayNameVm(role, name);
    await checkMayClone(cluster, role, source);
    const { copies, seed, ...clone } = await describeClone(cluster, source, name, options);
    if (lacksStateVolumes(source)) task.note(`The copy gets new UEFI variables and a new TPM: ${NOT_IN_CEPH}.`);
    const { cloudInit, meta, tags } = source;
    const usesCloudInit = seed || networkConfig || source.xml.includes(NOCLOUD_SERIAL);
    const xml = !usesCloudInit ? clone.xml : await withCloudInit(task, clone.xml, {
      sshKeys: cloudInit?.sshKeys,
      userData: await userDataOf(cluster, source),
      networkConfig,
      medium: seed?.medium,
    });
    // Before the copying, so that a clone for which no node has room is refused early.
    await defineNewVm(task, name, xml, {
      node,
      cloudInit,
      meta: { ...meta, autostart: false },
      userTags: tags.filter((tag) => tag.type === "user" && !tag.protected).map((tag) => tag.name),
    });
    const snapshot = await takeSnapshot(task, source, `clone-${task.id}`);
    for (const [index, [volume, copy]] of [...copies].entries()) {
      task.progress(index, copies.size, `Copying ${volume}`);
      await makeVolumeFromSnapshot(task, volumeAt(copy), volumeAt(volume), snapshot.name);
    }
    return await handOver(task, { start, done: `Cloned VM "${source.name}" to "${name}"` });
  },
});
