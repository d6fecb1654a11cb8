/** Makes a VM with no XML from its user: on a copy-on-write clone of an image, with installers, or blank. */

import { z } from "zod";
import { randomMac, randomUuid } from "../../host/random.ts";
import { isForCloudInit } from "../../model/cloud_init/user_data.ts";
import { freeTarget } from "../../model/domain/disks.ts";
import { DISK_BUSES } from "../../model/hardware/choices.ts";
import { defaultsFor, withInstallers } from "../../model/hardware/defaults.ts";
import { type Disk, type Hardware, systemSchema } from "../../model/hardware/hardware.ts";
import { newDomainXml } from "../../model/hardware/new_xml.ts";
import { bridgeName } from "../../model/network/names.ts";
import { vmSchema } from "../../model/records/vm.ts";
import { volumeClaims } from "../claim/resources.ts";
import { withCloudInit } from "../cloud_init/seed.ts";
import type { Cluster } from "../cluster.ts";
import { findImage, type Image, volumeOfImage } from "../image/find.ts";
import { allEnded } from "../snapshot/volumes.ts";
import { volumeAt, type VolumeName } from "../storage/find.ts";
import type { TaskKind, TaskRun } from "../task/task_kind.ts";
import { addressingSchema, cardSetups, type Port, putReservations, reservationsFor } from "./addresses.ts";
import { defineNewVm, handOver, nameClaims } from "./new_vm.ts";
import { newSystem } from "./system.ts";
import { makeBlankVolume, makeVolume, makeVolumeFromSnapshot } from "./volumes.ts";

/** What may be left out is missing from a task that release 1.1 has queued. */
const paramsSchema = z.object({
  domain: z.string(),
  image: z.string().optional(),
  /** The image's. */
  pool: z.string(),
  system: systemSchema.optional(),
  vcpus: z.number(),
  memory_mib: z.number(),
  disk_bytes: z.number().optional(),
  disks: z.array(z.object({ pool: z.string(), bytes: z.number(), bus: z.enum(DISK_BUSES) })).optional(),
  /** Each drive's medium, as `pool/name@snapshot`, or null for none. */
  drives: z.array(z.string().nullable()).optional(),
  networks: z.array(z.number()),
  macs: z.array(z.string()).optional(),
  card: z.string().optional(),
  addressing: addressingSchema.optional(),
  uefi_vars: z.string().optional(),
  seed_disk: z.boolean(),
  start: z.boolean(),
  node: z.string().optional(),
  meta: vmSchema.shape.meta.partial(),
  tags: z.array(z.string()),
});

export type Creation = z.infer<typeof paramsSchema>;

const disksIn = ({ disks, pool, disk_bytes: bytes = 0 }: Creation) => disks ?? [{ pool, bytes, bus: "scsi" as const }];

export function portsOf({ random }: Cluster, { networks, macs }: Creation): Port[] {
  return networks.map((vni, index) => ({ vni, mac: macs?.[index] ?? randomMac(random) }));
}

export function hardwareFor(cluster: Cluster, creation: Creation, ports: readonly Port[]): Hardware {
  const { domain: name, image, vcpus, memory_mib: memory, drives = [], system = newSystem(cluster, {}) } = creation;
  const disks: Disk[] = [];
  for (const { pool, bus } of disksIn(creation)) {
    const target = freeTarget(bus, disks.map((disk) => disk.target));
    disks.push({ target, bus, source: `${pool}/${name}_${target}` });
  }
  const model = creation.card ?? defaultsFor(system).card;
  const interfaces = ports.map(({ vni, mac }) => ({ mac, source: bridgeName(vni), model }));
  const boot = disks.slice(0, 1).map(({ target }) => target);
  const consoles = { serial: true, vnc: "127.0.0.1" };
  const hardware = withInstallers(
    { ...system, vcpus, memory, disks, drives: [], interfaces, boot, ...consoles },
    drives,
  );
  const hasNothingToBoot = image === undefined && drives.every((source) => source === null);
  return hasNothingToBoot
    ? { ...hardware, boot: [...hardware.boot, ...ports.slice(0, 1).map(({ mac }) => mac)] }
    : hardware;
}

/** In the image's own pool, this takes a time that does not depend on the image's size. */
function makeFromImage(task: TaskRun, image: Image, volume: VolumeName, sizeBytes: number): Promise<void> {
  const { clones, volumes } = task.cluster.ceph;
  if (volume.pool !== image.pool) {
    return makeVolumeFromSnapshot(task, volume, { pool: image.pool, name: image.volume }, image.snapshot, sizeBytes);
  }
  return makeVolume(task, volume, async (at) => {
    if (!image.isProtected) await clones.protect(image);
    await clones.create(image, at.name);
    if (sizeBytes <= image.sizeBytes) return;
    await using opened = await volumes.open(at.pool, at.name);
    await opened.resize(sizeBytes);
  });
}

export const createVmTask: TaskKind<Creation> = {
  name: "vm.create",
  params: paramsSchema,
  claims(reader, { domain, pool, image, drives = [] }) {
    const read = [
      ...image === undefined ? [] : [`${pool}/${volumeOfImage(image)}`],
      ...drives.flatMap((one) => one ?? []),
    ];
    return [...nameClaims(reader, domain), ...read.flatMap((volume) => volumeClaims(volume, "shared"))];
  },
  async run(task, creation) {
    const { cluster, secrets: { sshKeys: keyLines = "", userData = "", networkConfig = "" } } = task;
    const { domain: name, node, meta, tags, start, addressing } = creation;
    const sshKeys = keyLines.split("\n").filter(Boolean);
    task.progress(0, 2, "Making its disks");
    if (!isForCloudInit(userData) && creation.system?.os !== "windows") {
      task.note(`cloud-init will ignore this user data: it starts with neither "#cloud-config" nor "#!".`);
    }
    const image = creation.image === undefined ? undefined : await findImage(cluster, creation.image, creation.pool);
    const ports = portsOf(cluster, creation);
    const cards = addressing ? cardSetups(cluster, ports, addressing) : [];
    const hardware = hardwareFor(cluster, creation, ports);
    const identity = { name, uuid: randomUuid(cluster.random), description: image && `From image ${image.name}` };
    const plainXml = newDomainXml(cluster.config, identity, hardware);
    const hasSeed = image || creation.seed_disk || sshKeys.length > 0 || userData || networkConfig || cards.length > 0;
    const seed = { sshKeys, userData, networkConfig, cards, medium: image ? undefined : "cdrom" as const };
    const seeded = hasSeed ? withCloudInit(task, plainXml, seed) : Promise.resolve(plainXml);
    await allEnded<unknown>([
      seeded,
      ...disksIn(creation).map(({ bytes }, index) => {
        const volume = volumeAt(hardware.disks[index]!.source);
        return image && index === 0 ? makeFromImage(task, image, volume, bytes) : makeBlankVolume(task, volume, bytes);
      }),
    ]);
    const options = { node, meta, userTags: tags, cloudInit: { sshKeys, userData }, variables: creation.uefi_vars };
    const { uuid } = await defineNewVm(task, name, await seeded, options);
    if (cards.length > 0) {
      await cluster.store.allocate((transaction) => {
        task.record(transaction);
        putReservations(cluster, transaction, uuid, reservationsFor(transaction, name, ports, cards));
      });
    }
    task.progress(1, 2, start ? "Starting it" : "Defining it");
    return await handOver(task, { start, done: `Created VM "${name}"${image ? ` from image "${image.name}"` : ""}` });
  },
};
