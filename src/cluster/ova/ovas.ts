/** Uploads and removes OVAs. Each disk is kept as a raw volume, so that deploying it is a plain copy. */

import { Malformed } from "../../model/backup/byte_reader.ts";
import type { OvaVolume } from "../../model/catalogue/entries.ts";
import type { Appliance } from "../../model/ova/ovf.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { checkStorageName, scratchName } from "../../model/storage/names.ts";
import { addOva, checkOvaNameIsFree, removeOva } from "../catalogue/ovas.ts";
import type { Cluster } from "../cluster.ts";
import { checkVolumeIsNew, ignoreMissing } from "../storage/find.ts";
import { holdVolume } from "../storage/holds.ts";
import { checkRoom } from "../storage/room.ts";
import { scratchOf } from "../storage/sweeper.ts";
import { type StagedFile, unpackDisk } from "../storage/staging.ts";
import { removeVolume, wholeSectors } from "../storage/volumes.ts";
import { unpackOva } from "./unpack.ts";

export interface OvaUpload {
  pool: string;
  fileBytes: number;
  force: boolean;
  chunks: AsyncIterable<Uint8Array>;
}

const DISK_IDS = [..."abcdefghijklmnopqrstuvwxyz"].map((letter) => `sd${letter}`);

/** Resolves to its size: what the descriptor says, unless the image is larger. */
async function makeDisk(cluster: Cluster, pool: string, name: string, capacityBytes: number, file?: StagedFile) {
  const { volumes } = cluster.ceph;
  const sizeBytes = wholeSectors(capacityBytes);
  if (!file) return await volumes.create(pool, name, sizeBytes).then(() => sizeBytes);
  const image = await unpackDisk(cluster, file, name);
  if (image.sizeBytes >= sizeBytes) return image.sizeBytes;
  await using volume = await volumes.open(pool, name);
  await volume.resize(sizeBytes);
  return sizeBytes;
}

/** Resolves to a sentence for each volume that could not be removed. */
async function removeVolumes(cluster: Cluster, volumes: readonly OvaVolume[]): Promise<string[]> {
  const problems: string[] = [];
  for (const { pool, volume } of volumes) {
    await removeVolume(cluster, { pool, name: volume }).catch(ignoreMissing)
      .catch((error) => problems.push(`The volume ${pool}/${volume} is left: ${messageOf(error)}`));
  }
  return problems;
}

/** Also makes a system template and a profile of the same name. */
export async function uploadOva(cluster: Cluster, name: string, upload: OvaUpload): Promise<Appliance> {
  const { pool, fileBytes, force } = upload;
  await checkOvaNameIsFree(cluster, name);
  const prefix = checkStorageName(`ova_${name}`, "volume");
  await checkVolumeIsNew(cluster, { pool, name: `${prefix}_${DISK_IDS[0]}` });
  await checkRoom(cluster, `upload the OVA "${name}"`, { pool, addedBytes: fileBytes, force });

  const holding = { action: "make", purpose: "uploaded", allows: "any VM" } as const;
  await using hold = await holdVolume(cluster, { pool, name: prefix }, holding);
  await using _scratch = scratchOf(cluster, pool, hold.token);
  const scratch = (role: "file" | "new", volume: string): string => scratchName({ token: hold.token, role, volume });
  let members = 0;
  const nextScratch = () => ({ pool, name: scratch("file", `${prefix}_${members++}`) });
  const { ovf, appliance, files } = await unpackOva(cluster, upload.chunks, nextScratch).catch((error) => {
    if (!(error instanceof Malformed)) throw error;
    throw new Refusal("invalid", `The OVA cannot be read: ${error.message}. Give a whole, uncompressed .ova file.`);
  });

  const volumes: OvaVolume[] = [];
  for (const [index, { capacityBytes }] of appliance.disks.entries()) {
    const diskId = DISK_IDS[index];
    if (!diskId) throw new Refusal("invalid", `The OVA has more than ${DISK_IDS.length} disks. Export it with fewer.`);
    const volume = `${prefix}_${diskId}`;
    await checkVolumeIsNew(cluster, { pool, name: volume });
    const sizeBytes = await makeDisk(cluster, pool, scratch("new", volume), capacityBytes, files[index]);
    volumes.push({ pool, volume, format: "raw", diskId, sizeBytes });
  }
  await hold.confirm();
  const placed: OvaVolume[] = [];
  try {
    for (const entry of volumes) {
      await cluster.ceph.volumes.rename(pool, scratch("new", entry.volume), entry.volume);
      placed.push(entry);
    }
    await addOva(cluster, { name, ovf, volumes }, appliance);
    return appliance;
  } catch (error) {
    // The catalogue may have taken the entry and lost the reply, and an entry must never lack its volumes.
    const isListed = await cluster.catalogue.read((view) => view.get("ova", name))
      .then((ova) => ova?.volumes[0]?.pool === pool, () => undefined);
    if (isListed && placed.length === volumes.length) return appliance;
    const left = isListed === undefined
      ? [`If "pvc provisioner ova list" does not show it later, remove the volumes ${pool}/${prefix}_sd*.`]
      : await removeVolumes(cluster, placed);
    throw left.length === 0 ? error : new Refusal("failed", [messageOf(error), ...left].join(" "));
  }
}

/** VMs that were made from it have copies of their own. */
export async function removeOvaAndVolumes(cluster: Cluster, name: string): Promise<void> {
  const problems = await removeVolumes(cluster, (await removeOva(cluster, name)).volumes);
  if (problems.length > 0) throw new Refusal("failed", [`Removed the OVA "${name}".`, ...problems].join(" "));
}
