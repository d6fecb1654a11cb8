/** Makes a VM on a copy-on-write clone of an image, in a time that does not depend on the image's size. */

import { z } from "zod";
import { randomUuid } from "../../host/random.ts";
import { parseSshKeys } from "../../model/cloud_init/ssh_keys.ts";
import { checkSeedSize, isForCloudInit, readNetworkConfig, readUserData } from "../../model/cloud_init/user_data.ts";
import { newDomainXml } from "../../model/domain/new_domain.ts";
import { bridgeName } from "../../model/network/names.ts";
import type { Task } from "../../model/records/task.ts";
import { type VmMeta, vmSchema } from "../../model/records/vm.ts";
import { checkStorageName, wholeSectors } from "../../model/storage/names.ts";
import { checkName } from "../../model/values/names.ts";
import { formatSize } from "../../model/values/size.ts";
import { volumeClaims } from "../claim/resources.ts";
import { withCloudInit } from "../cloud_init/seed.ts";
import type { Cluster } from "../cluster.ts";
import { checkNameIsFree, defineNewVm, handOver, nameClaims } from "../making/new_vm.ts";
import { makeVolume } from "../making/volumes.ts";
import { requireNetwork } from "../network/find.ts";
import { allEnded } from "../snapshot/volumes.ts";
import { checkVolumeIsNew } from "../storage/find.ts";
import { checkRoom } from "../storage/room.ts";
import type { TaskKind, TaskRun } from "../task/task_kind.ts";
import { submitTask } from "../task/tasks.ts";
import { cannot } from "../vm/find.ts";
import { findImage, type Image, volumeOfImage } from "./find.ts";

const DISK_ID = "sda";

const paramsSchema = z.object({
  domain: z.string(),
  image: z.string(),
  pool: z.string(),
  vcpus: z.number(),
  memory_mib: z.number(),
  disk_bytes: z.number(),
  networks: z.array(z.number()),
  seed_disk: z.boolean(),
  start: z.boolean(),
  node: z.string().optional(),
  meta: vmSchema.shape.meta.partial(),
  tags: z.array(z.string()),
});

type Params = z.infer<typeof paramsSchema>;

export interface VmRequest extends Pick<Params, "image" | "vcpus" | "start" | "node" | "tags"> {
  name: string;
  pool?: string;
  memoryMiB: number;
  /** Left out, it is the image's size. */
  diskBytes?: number;
  /** Each a VNI or a description. */
  networks: readonly string[];
  /** Each may hold several keys. */
  sshKeys: readonly string[];
  userData: string;
  networkConfig: string;
  seedDisk: boolean;
  meta: Partial<VmMeta>;
  force: boolean;
}

function cloneImage(task: TaskRun, image: Image, name: string, sizeBytes: number): Promise<void> {
  const { clones, volumes } = task.cluster.ceph;
  return makeVolume(task, { pool: image.pool, name }, async (at) => {
    if (!image.isProtected) await clones.protect(image);
    await clones.create(image, at.name);
    if (sizeBytes <= image.sizeBytes) return;
    await using volume = await volumes.open(at.pool, at.name);
    await volume.resize(sizeBytes);
  });
}

export const createVmTask: TaskKind<Params> = {
  name: "vm.create",
  params: paramsSchema,
  claims: (reader, { domain, pool, image }) => [
    ...nameClaims(reader, domain),
    ...volumeClaims(`${pool}/${volumeOfImage(image)}`, "shared"),
  ],
  async run(task, params) {
    const { cluster, secrets: { sshKeys: keyLines = "", userData = "", networkConfig } } = task;
    const { domain: name, pool, node, meta, tags } = params;
    const [volume, sshKeys] = [`${name}_${DISK_ID}`, keyLines.split("\n").filter(Boolean)];
    task.progress(0, 2, "Making its disks");
    if (!isForCloudInit(userData)) {
      task.note(`cloud-init will ignore this user data: it starts with neither "#cloud-config" nor "#!".`);
    }
    const image = await findImage(cluster, params.image, pool);
    const plainXml = newDomainXml(cluster.config, {
      name,
      uuid: randomUuid(cluster.random),
      description: `From image ${image.name}`,
      vcpus: params.vcpus,
      memoryMiB: params.memory_mib,
      disks: [{ volume: `${pool}/${volume}`, target: DISK_ID }],
      interfaces: params.networks.map((vni) => ({ bridge: bridgeName(vni) })),
      serial: true,
      vnc: {},
    });
    const disk = params.seed_disk ? "always" : "if-unreached";
    const seeded = withCloudInit(task, plainXml, { sshKeys, userData, networkConfig, disk });
    await allEnded<unknown>([seeded, cloneImage(task, image, volume, params.disk_bytes)]);
    await defineNewVm(task, name, await seeded, { node, meta, userTags: tags, cloudInit: { sshKeys, userData } });
    task.progress(1, 2, params.start ? "Starting it" : "Defining it");
    return await handOver(task, { start: params.start, done: `Created VM "${name}" from image "${image.name}"` });
  },
};

/** Refuses at once what can be seen to be wrong. */
export async function submitVmCreation(cluster: Cluster, request: VmRequest, requestedBy: string): Promise<Task> {
  const { name, vcpus, start, node, tags, force } = request;
  const volume = checkStorageName(`${checkName(name, "VM name")}_${DISK_ID}`, "volume");
  checkNameIsFree(cluster.store, name);
  const networks = request.networks.map((network) => requireNetwork(cluster.store, network).vni);
  const secrets = {
    sshKeys: [...new Set(request.sshKeys.flatMap((text) => parseSshKeys(text, "ssh_key")))].join("\n"),
    userData: readUserData(request.userData),
    networkConfig: readNetworkConfig(request.networkConfig),
  };
  checkSeedSize(secrets.sshKeys, "The list of SSH keys");
  const { pool, sizeBytes } = await findImage(cluster, request.image, request.pool);
  const diskBytes = wholeSectors(request.diskBytes ?? sizeBytes);
  if (diskBytes < sizeBytes) {
    const sizes = `the image has ${formatSize(sizeBytes)}, and the disk only ${formatSize(diskBytes)}`;
    throw cannot("create", { name }, `${sizes}. Give a larger --disk, or leave it out`);
  }
  await Promise.all([
    checkVolumeIsNew(cluster, { pool, name: volume }),
    checkRoom(cluster, `create VM "${name}"`, { pool, addedBytes: diskBytes, force }),
  ]);
  return await submitTask(cluster, createVmTask, {
    ...{ domain: name, image: request.image, pool, vcpus, memory_mib: request.memoryMiB, disk_bytes: diskBytes },
    ...{ networks, seed_disk: request.seedDisk, start, node, meta: request.meta, tags },
  }, { requestedBy, secrets });
}
