/** Makes what a blueprint describes: the VM's record, and its volumes. */

import { Refusal } from "../../model/refusal.ts";
import { IMAGE_FORMATS } from "../../model/storage/disk_image.ts";
import { claimNow } from "../claim/claims.ts";
import { volumeClaims } from "../claim/resources.ts";
import { withCloudInit } from "../cloud_init/seed.ts";
import { defineNewVm } from "../making/new_vm.ts";
import { makeBlankVolume, makeCopiedVolume, makeVolume } from "../making/volumes.ts";
import { pathOfVolume } from "../storage/find.ts";
import { RoomMeter } from "../storage/room.ts";
import { convertInto } from "../storage/staging.ts";
import { onVolume } from "../storage/users.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { type Blueprint, type BlueprintDisk, withChosenHardware } from "./blueprint.ts";
import { enterStage } from "./stages.ts";

export async function defineFromBlueprint(
  task: TaskRun,
  blueprint: Blueprint,
  givenXml: string,
): Promise<void> {
  const { params, meta, userdata } = blueprint;
  if (!params.define_vm) return;
  enterStage(task, "define");
  const xml = withChosenHardware(task.cluster, blueprint, givenXml);
  const seed = { userData: userdata?.text, medium: params.iso?.length ? "cdrom" as const : undefined };
  await defineNewVm(task, params.vm_name, await withCloudInit(task, xml, seed), { meta });
}

function makeDisk(task: TaskRun, { volume, sizeBytes, source }: BlueprintDisk): Promise<void> {
  if (!source) return makeBlankVolume(task, volume, sizeBytes);
  if (source.format === "raw") return makeCopiedVolume(task, volume, source);
  const format = IMAGE_FORMATS.find((known) => known === source.format);
  if (!format) {
    const problem = `The volume ${pathOfVolume(source)} is in the unknown format ${source.format}`;
    throw new Refusal("invalid", `${problem}. Upload its OVA again.`);
  }
  const { cluster } = task;
  return makeVolume(task, volume, async (at) => {
    const action = onVolume("make", volume);
    await claimNow(task, volumeClaims(pathOfVolume(source), "shared"), action);
    const room = await RoomMeter.start(cluster, action, at.pool, { pastSafeLimit: true });
    await cluster.ceph.volumes.create(at.pool, at.name, sizeBytes);
    await convertInto(task, { ...source, format }, at.name, room);
  });
}

export async function buildFromBlueprint(task: TaskRun, blueprint: Blueprint): Promise<void> {
  await defineFromBlueprint(task, blueprint, blueprint.xml);
  for (const disk of blueprint.disks) {
    const from = disk.source ? ` from ${pathOfVolume(disk.source)}` : "";
    enterStage(task, "volumes", `Making the volume ${pathOfVolume(disk.volume)}${from}`);
    await makeDisk(task, disk);
  }
}
