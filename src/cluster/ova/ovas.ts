/** Uploads and removes OVAs. Each disk is kept as a raw volume, so that deploying it is a plain copy. */

import { Malformed } from "../../model/backup/byte_reader.ts";
import type { OvaVolume } from "../../model/catalogue/entries.ts";
import type { Appliance } from "../../model/ova/ovf.ts";
import { exclusive, shared } from "../../model/records/claim.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { checkStorageName, wholeSectors } from "../../model/storage/names.ts";
import { addOva, checkOvaNameIsFree, removeOva } from "../catalogue/ovas.ts";
import { checkMayClaim } from "../claim/claims.ts";
import { volumeClaims } from "../claim/resources.ts";
import type { Cluster } from "../cluster.ts";
import { isProduct, keep, newKey, writeInLedger } from "../ledger/ledger.ts";
import { makeVolume } from "../making/volumes.ts";
import { checkVolumeIsNew, ignoreMissing, type VolumeName } from "../storage/find.ts";
import { checkRoom, RoomMeter } from "../storage/room.ts";
import { type StagedFile, stageFile, unpackDisk } from "../storage/staging.ts";
import { removeVolume } from "../storage/volumes.ts";
import { runInRequest, whileWanted } from "../task/request.ts";
import type { Attempt } from "../task/task_kind.ts";
import { unpackOva } from "./unpack.ts";

export interface OvaUpload {
  pool: string;
  fileBytes: number;
  force: boolean;
  requestedBy: string;
  chunks: AsyncIterable<Uint8Array>;
}

const DISK_IDS = [..."abcdefghijklmnopqrstuvwxyz"].map((letter) => `sd${letter}`);

/** Resolves to its size: what the descriptor says, unless the image is larger. */
async function makeDisk(
  task: Attempt,
  { pool, name }: VolumeName,
  capacityBytes: number,
  room: RoomMeter,
  file?: StagedFile,
) {
  const { volumes } = task.cluster.ceph;
  const sizeBytes = wholeSectors(capacityBytes);
  if (!file) return await volumes.create(pool, name, sizeBytes).then(() => sizeBytes);
  const image = await unpackDisk(task, file, name, room);
  if (image.sizeBytes >= sizeBytes) return image.sizeBytes;
  await using volume = await volumes.open(pool, name);
  await volume.resize(sizeBytes);
  return sizeBytes;
}

const onOva = (name: string): string => `upload the OVA "${name}"`;
const prefixOf = (name: string): string => checkStorageName(`ova_${name}`, "volume");

async function storeOva(task: Attempt, name: string, { pool, force, chunks }: OvaUpload): Promise<Appliance> {
  const { cluster } = task;
  await checkOvaNameIsFree(cluster, name);
  const room = await RoomMeter.start(cluster, onOva(name), pool, { pastSafeLimit: force });
  const stage = (file: AsyncIterable<Uint8Array>) => stageFile(task, { pool, name: prefixOf(name) }, file, room);
  const { ovf, appliance, files } = await unpackOva(cluster, whileWanted(task, chunks), stage).catch((error) => {
    if (!(error instanceof Malformed)) throw error;
    throw new Refusal("invalid", `The OVA cannot be read: ${error.message}. Give a whole, uncompressed .ova file.`);
  });
  const volumes: OvaVolume[] = [];
  for (const [index, { capacityBytes }] of appliance.disks.entries()) {
    const diskId = DISK_IDS[index];
    if (!diskId) throw new Refusal("invalid", `The OVA has more than ${DISK_IDS.length} disks. Export it with fewer.`);
    const volume = `${prefixOf(name)}_${diskId}`;
    await makeVolume(task, { pool, name: volume }, async (at) => {
      const sizeBytes = await makeDisk(task, at, capacityBytes, room, files[index]);
      volumes.push({ pool, volume, format: "raw", diskId, sizeBytes });
    });
  }
  const entry = { type: "ova", key: newKey(task), name, pool } as const;
  await writeInLedger(task, entry);
  const hardware = appliance.firmware === "efi" ? { firmware: "uefi" as const } : undefined;
  await addOva(cluster, { name, ovf, volumes }, { ...appliance, hardware }).catch(async (error) => {
    // The catalogue may have taken the entry and lost the reply.
    const listed = await cluster.catalogue.read((view) => view.get("ova", name)).catch(() => undefined);
    if (listed?.volumes[0]?.pool !== pool) throw error;
  });
  await keep(task, (one) => one.key === entry.key || isProduct(one));
  return appliance;
}

/** Also makes a system template and a profile of the same name. */
export async function uploadOva(cluster: Cluster, name: string, upload: OvaUpload): Promise<Appliance> {
  const { pool, fileBytes, force, requestedBy } = upload;
  await checkOvaNameIsFree(cluster, name);
  await checkVolumeIsNew(cluster, { pool, name: `${prefixOf(name)}_${DISK_IDS[0]}` });
  await checkRoom(cluster, onOva(name), { pool, addedBytes: fileBytes, force });
  return await runInRequest(cluster, {
    name: "ova.upload",
    params: { pool, ova: name },
    requestedBy,
    action: onOva(name),
    claims: () => [exclusive("job", `upload of the OVA "${name}"`), shared("pool", pool)],
  }, (task) => storeOva(task, name, upload));
}

/** VMs that were made from it have copies of their own. */
export async function removeOvaAndVolumes(cluster: Cluster, name: string, requestedBy: string): Promise<void> {
  const listed = await cluster.catalogue.read((view) => view.get("ova", name));
  const claims = listed?.volumes.flatMap(({ pool, volume }) => volumeClaims(`${pool}/${volume}`, "exclusive"));
  // Its entry must not go while its volumes cannot.
  checkMayClaim(cluster.store, claims ?? [], `remove the OVA "${name}"`);
  const problems: string[] = [];
  for (const { pool, volume } of (await removeOva(cluster, name)).volumes) {
    await removeVolume(cluster, { pool, name: volume }, requestedBy).catch(ignoreMissing)
      .catch((error) => problems.push(`The volume ${pool}/${volume} is left: ${messageOf(error)}`));
  }
  if (problems.length > 0) throw new Refusal("failed", [`Removed the OVA "${name}".`, ...problems].join(" "));
}
