/** Checks a request for a new VM, fills in what it leaves out, and submits the task that makes it. */

import { randomMac, randomUuid } from "../../host/random.ts";
import { parseSshKeys } from "../../model/cloud_init/ssh_keys.ts";
import { checkSeedSize, readNetworkConfig, readUserData } from "../../model/cloud_init/user_data.ts";
import { firstMistake } from "../../model/domain/mistakes.ts";
import { parseDomain } from "../../model/domain/read.ts";
import { defaultsFor } from "../../model/hardware/defaults.ts";
import { parseDiskRequest } from "../../model/hardware/disk_request.ts";
import type { System } from "../../model/hardware/hardware.ts";
import { newDomainXml } from "../../model/hardware/new_xml.ts";
import type { Task } from "../../model/records/task.ts";
import type { VmMeta } from "../../model/records/vm.ts";
import { diskNeedsUefi, hasPartitionTable, isIso, isoNeedsUefi } from "../../model/storage/boot_records.ts";
import { HEAD_BYTES } from "../../model/storage/disk_image.ts";
import { checkStorageName, wholeSectors } from "../../model/storage/names.ts";
import { checkName } from "../../model/values/names.ts";
import { formatSize } from "../../model/values/size.ts";
import type { Cluster } from "../cluster.ts";
import { newVariables } from "../firmware/variables.ts";
import { findImage, findIso, type Image, readingImage, sourceOfImage } from "../image/find.ts";
import { requireNetwork } from "../network/find.ts";
import { readMac } from "../network/reservations.ts";
import { checkVolumeIsNew, onlyPool, volumeAt } from "../storage/find.ts";
import { checkRoom } from "../storage/room.ts";
import { submitTask } from "../task/tasks.ts";
import { cannot } from "../vm/find.ts";
import { type Addressing, cardSetups, reservationsFor } from "./addresses.ts";
import { createVmTask, type Creation, hardwareFor, portsOf } from "./create_vm.ts";
import { checkNameIsFree } from "./new_vm.ts";
import { newSystem } from "./system.ts";

/** Of each kind. No controller of ours has room for more. */
const MAX_DEVICES = 20;

export interface VmRequest extends Pick<Creation, "image" | "start" | "node" | "tags" | "card"> {
  name: string;
  /** Images. */
  isos: readonly string[];
  pool?: string;
  system: Partial<System>;
  /** An image. */
  uefiVariables?: string;
  vcpus?: number;
  memoryMiB?: number;
  /** Each as `parseDiskRequest` reads it. */
  disks: readonly string[];
  /** Each a VNI or a description. */
  networks: readonly string[];
  macs: readonly string[];
  addressing: Addressing;
  /** Each may hold several keys. */
  sshKeys: readonly string[];
  userData: string;
  networkConfig: string;
  seedDisk: boolean;
  meta: Partial<VmMeta>;
  force: boolean;
}

async function needsUefi(cluster: Cluster, request: VmRequest, image?: Image, iso?: Image): Promise<boolean> {
  if (!image) return !!iso && await readingImage(cluster, iso, isoNeedsUefi);
  return await readingImage(cluster, image, async (read) => {
    const head = await read(0, HEAD_BYTES);
    if (isIso(head) && !hasPartitionTable(head)) {
      throw cannot("create", request, `the image "${image.name}" is an ISO. Give it as an ISO, and not as the image`);
    }
    return await diskNeedsUefi(read);
  });
}

async function disksOf(cluster: Cluster, request: VmRequest, system: System, image?: Image, iso?: Image) {
  const { bus: usualBus, diskGiB } = defaultsFor(system);
  const given = (request.disks.length > 0 ? request.disks : [""]).map(parseDiskRequest);
  const usualPool = async (): Promise<string> => request.pool ?? (image ?? iso)?.pool ?? await onlyPool(cluster);
  return await Promise.all(given.map(async ({ bytes, pool, bus = usualBus }, index) => {
    const leastBytes = index === 0 ? image?.sizeBytes : undefined;
    if (bytes === undefined && index > 0) throw cannot("create", request, `disk ${index + 1} has no size. Give it one`);
    bytes = wholeSectors(bytes ?? leastBytes ?? diskGiB * 2 ** 30);
    if (bytes < (leastBytes ?? 0)) {
      const sizes = `the image has ${formatSize(leastBytes ?? 0)}, and the disk only ${formatSize(bytes)}`;
      throw cannot("create", request, `${sizes}. Give a larger --disk, or leave it out`);
    }
    return { pool: pool ?? await usualPool(), bytes, bus };
  }));
}

function secretsOf(request: VmRequest): Record<string, string> {
  const sshKeys = [...new Set(request.sshKeys.flatMap((text) => parseSshKeys(text, "ssh_key")))].join("\n");
  checkSeedSize(sshKeys, "The list of SSH keys");
  const networkConfig = readNetworkConfig(request.networkConfig);
  if (networkConfig && request.addressing.addresses.length > 0) {
    throw cannot("create", request, "it has both a static address and a network config. Give one of them");
  }
  return { sshKeys, userData: readUserData(request.userData), networkConfig };
}

async function creationOf(cluster: Cluster, request: VmRequest): Promise<Creation> {
  const { name, start, node, tags, card, addressing, pool } = request;
  const networks = request.networks.map((network) => requireNetwork(cluster.store, network).vni);
  if (request.macs.length > networks.length) {
    throw cannot("create", request, "it has more MAC addresses than networks. Give each its network");
  }
  if ([request.disks, request.isos, networks].some(({ length }) => length > MAX_DEVICES)) {
    throw cannot("create", request, `it can have at most ${MAX_DEVICES} disks, ISOs and networks each`);
  }
  const image = request.image === undefined ? undefined : await findImage(cluster, request.image, pool);
  const isos = await Promise.all(request.isos.map((iso) => findIso(cluster, iso, pool)));
  const system = newSystem(cluster, request.system, { needsUefi: await needsUefi(cluster, request, image, isos[0]) });
  const disks = await disksOf(cluster, request, system, image, isos[0]);
  const usual = defaultsFor(system);
  const wantsDrive = !image || system.os !== null;
  return {
    domain: name,
    image: image?.name,
    pool: image?.pool ?? disks[0]!.pool,
    system,
    vcpus: request.vcpus ?? usual.vcpus,
    memory_mib: request.memoryMiB ?? usual.memoryMiB,
    disks,
    drives: isos.length > 0 ? isos.map(sourceOfImage) : wantsDrive ? [null] : [],
    networks,
    macs: networks.map((_, index) => request.macs[index] ? readMac(request.macs[index]) : randomMac(cluster.random)),
    card,
    addressing,
    uefi_vars: request.uefiVariables,
    seed_disk: request.seedDisk,
    start,
    node,
    meta: { ...request.meta, onPoweroff: request.meta.onPoweroff ?? (isos[0] || system.os ? "stop" : "restart") },
    tags,
  };
}

/** Refuses at once what can be seen to be wrong. */
export async function submitVmCreation(cluster: Cluster, request: VmRequest, requestedBy: string): Promise<Task> {
  const { name, force, uefiVariables } = request;
  checkStorageName(`${checkName(name, "VM name")}_seed`, "volume");
  checkNameIsFree(cluster.store, name);
  const secrets = secretsOf(request);
  const creation = await creationOf(cluster, request);
  const ports = portsOf(cluster, creation);
  reservationsFor(cluster.store, name, ports, cardSetups(cluster, ports, request.addressing));
  const hardware = hardwareFor(cluster, creation, ports);
  const xml = newDomainXml(cluster.config, { name, uuid: randomUuid(cluster.random) }, hardware);
  const mistake = firstMistake(xml);
  if (mistake) throw cannot("create", request, mistake.problem);
  if (uefiVariables !== undefined) {
    if (hardware.firmware === "bios") throw cannot("create", request, "a BIOS has no UEFI variables. Choose UEFI");
    await newVariables(cluster, parseDomain(xml), uefiVariables);
  }
  await Promise.all([
    ...hardware.disks.map(({ source }) => checkVolumeIsNew(cluster, volumeAt(source))),
    ...[...Map.groupBy(creation.disks ?? [], ({ pool }) => pool)].map(([pool, disks]) => {
      const addedBytes = disks.reduce((sum, { bytes }) => sum + bytes, 0);
      return checkRoom(cluster, `create VM "${name}"`, { pool, addedBytes, force });
    }),
  ]);
  return await submitTask(cluster, createVmTask, creation, { requestedBy, secrets });
}
