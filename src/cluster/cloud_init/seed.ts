/** Gives a VM a seed: a small volume with all that cloud-init needs, so that the guest knows itself with no network. */

import { z } from "zod";
import { seedOf, withSeed } from "../../model/cloud_init/domain.ts";
import type { Instance } from "../../model/cloud_init/instance.ts";
import { type CardSetup, seedFiles, seedLabel } from "../../model/cloud_init/seed_files.ts";
import { readHardware } from "../../model/hardware/read.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { VMS } from "../../store/collections.ts";
import { releaseClaims } from "../claim/claims.ts";
import { vmClaims } from "../claim/resources.ts";
import { deliver, isProduct } from "../ledger/ledger.ts";
import { makeVolumeWith } from "../making/volumes.ts";
import { taskKind, type TaskRun } from "../task/task_kind.ts";
import { fromXml } from "../vm/define.ts";
import { cannot, findVm } from "../vm/find.ts";
import { withXml } from "../vm/modify.ts";
import { userDataOf } from "./metadata.ts";

export interface Seed extends Partial<Pick<Instance, "sshKeys" | "userData" | "networkConfig">> {
  cards?: readonly CardSetup[];
  /** Left out, Windows and older systems get a CD, and the others a disk. */
  medium?: "disk" | "cdrom";
}

/** Returns the XML to define, with its UUID and MACs filled in. The seed is in the task's ledger. */
export async function withCloudInit(task: TaskRun, givenXml: string, seed: Seed): Promise<string> {
  const { config, random, isoImage } = task.cluster;
  const { sshKeys = [], userData = "", networkConfig = "", cards = [] } = seed;
  const { xml, uuid, name, footprint } = fromXml(random, givenXml);
  const { os, disks } = readHardware(xml);
  const neighbour = disks.map(({ source }) => source).find((source) => footprint.volumes.includes(source));
  if (neighbour === undefined) {
    task.note(`VM "${name}" gets no seed for cloud-init, since it has no disk in Ceph.`);
    return xml;
  }
  const instance = { uuid, name, sshKeys, userData, networkConfig };
  const volume = `${poolAndName(neighbour)[0]}/${name}_seed`;
  await makeVolumeWith(task, volume, await isoImage(seedLabel(os === "windows", instance), seedFiles(instance, cards)));
  return withSeed(config, xml, volume, seed.medium ?? (os === "windows" || os === "legacy" ? "cdrom" : "disk"));
}

/** For a VM that has had to ask the metadata service who it is. */
export const giveSeedTask = taskKind({
  name: "vm.give_seed",
  params: z.object({ domain: z.string() }),
  claims: (reader, { domain }) => vmClaims(reader, findVm(reader, domain), "shared"),
  async run(task, { domain }) {
    const { cluster, cluster: { store } } = task;
    const [vm, action] = [findVm(store, domain), "give a seed to"];
    if (seedOf(vm.xml)) throw cannot(action, vm, "it has one");
    if (vm.isMirror || vm.unfinished) throw cannot(action, vm, "it is a mirror, or unfinished");
    const xml = await withCloudInit(task, vm.xml, {
      sshKeys: vm.cloudInit?.sshKeys,
      userData: await userDataOf(cluster, vm),
    });
    if (!seedOf(xml)) throw cannot(action, vm, "it has no disk in Ceph");
    const result = `VM "${vm.name}" has a seed from its next start on.`;
    await store.allocate((transaction) => {
      const present = findVm(transaction, vm.uuid);
      if (present.xml !== vm.xml) throw cannot(action, vm, "it has just been changed. Try again");
      deliver(transaction, task, isProduct, result);
      transaction.put(VMS, vm.uuid, withXml(cluster, transaction, present, xml, task.id));
      releaseClaims(transaction, task);
    });
    return result;
  },
});
