/** Keeps a file of unknown size in a scratch volume, and makes a disk of it there. No node's own disk is needed. */

import { createHash } from "node:crypto";
import { cephAccess } from "../../host/ceph/rados_ceph.ts";
import { readRanges, VolumeWriter } from "../../host/ceph/volume_streams.ts";
import { checkImage, convertImage, dataBytesOf, type StoredImage } from "../../host/disk_image/qemu_img.ts";
import { unpacked } from "../../host/disk_image/unpack.ts";
import { isIso, isoBytes } from "../../model/storage/boot_records.ts";
import { Refusal } from "../../model/refusal.ts";
import {
  checkImageHead,
  formatOfHead,
  HEAD_BYTES,
  type ImageFormat,
  NOT_A_DISK,
  packingOf,
} from "../../model/storage/disk_image.ts";
import { wholeSectors } from "../../model/storage/names.ts";
import type { Cluster } from "../cluster.ts";
import { scratchVolume } from "../making/volumes.ts";
import { whileWanted } from "../task/request.ts";
import type { Attempt } from "../task/task_kind.ts";
import type { VolumeName } from "./find.ts";
import { RoomMeter } from "./room.ts";

export interface StagedFile extends VolumeName {
  fileBytes: number;
  sha256: string;
}

/** A volume takes no room for what is not written, and each resize waits for the writes in flight. */
const GROWTH_BYTES = 2 ** 30;

export async function stageFile(
  task: Attempt,
  serves: VolumeName,
  chunks: AsyncIterable<Uint8Array>,
  room: RoomMeter,
): Promise<StagedFile> {
  const { ceph } = task.cluster;
  const at = await scratchVolume(task, serves, "file");
  await ceph.volumes.create(at.pool, at.name, 512);
  await using target = await ceph.volumes.open(at.pool, at.name);
  const [writer, hash] = [new VolumeWriter(room.counting(target), { isBlank: true }), createHash("sha256")];
  let fileBytes = 0;
  for await (const chunk of chunks) {
    const end = fileBytes + chunk.length;
    if (end > target.sizeBytes) await target.resize(end + Math.min(end, GROWTH_BYTES));
    hash.update(chunk);
    await writer.write(fileBytes, chunk);
    fileBytes = end;
  }
  await writer.finish();
  // Some formats are read from their end.
  await target.resize(fileBytes);
  return { pool: at.pool, name: at.name, fileBytes, sha256: hash.digest("hex") };
}

export async function* readStaged({ ceph }: Cluster, file: StagedFile, length = file.fileBytes) {
  await using volume = await ceph.volumes.open(file.pool, file.name, { readOnly: true });
  for await (const { data } of readRanges(volume, [{ offset: 0, length }])) yield data;
}

/** A small file can unpack to a great deal, so room is judged by what will be written. */
export async function convertInto(task: Attempt, image: StoredImage, target: string, room: RoomMeter): Promise<void> {
  const access = cephAccess(task.cluster.config);
  const dataBytes = await dataBytesOf(access, image, task.signal);
  await room.watching(dataBytes, task.signal, (signal) => convertImage(access, image, target, signal));
}

async function headOf(cluster: Cluster, file: StagedFile): Promise<Uint8Array> {
  const [head] = await Array.fromAsync(readStaged(cluster, file, Math.min(HEAD_BYTES, file.fileBytes)));
  return head ?? new Uint8Array();
}

/** A compressed file is used up, and what it holds is staged in its place. */
export async function decompressed(task: Attempt, file: StagedFile, serves: VolumeName, room: RoomMeter) {
  const { cluster } = task;
  const packing = packingOf(await headOf(cluster, file));
  if (!packing) return file;
  const inner = await stageFile(task, serves, whileWanted(task, unpacked(packing, readStaged(cluster, file))), room);
  await cluster.ceph.volumes.remove(file.pool, file.name);
  return inner;
}

/** Makes the volume `name` of the disk or the ISO in a file, whose format is told by its start. The file is used up. */
export async function unpackDisk(
  task: Attempt,
  file: StagedFile,
  name: string,
  room: RoomMeter,
): Promise<{ format: ImageFormat | "iso"; sizeBytes: number }> {
  const { cluster, cluster: { ceph: { volumes } } } = task;
  const head = await headOf(cluster, file);
  const format = formatOfHead(head);
  checkImageHead(format, head, file.fileBytes);
  if (format === "raw") {
    if (file.fileBytes < isoBytes(head)) {
      const sizes = `it has ${file.fileBytes} of its ${isoBytes(head)} bytes`;
      throw new Refusal("invalid", `The ISO is cut short: ${sizes}. Get a whole copy.`);
    }
    if (file.fileBytes % 512 !== 0) throw new Refusal("invalid", NOT_A_DISK);
    await volumes.rename(file.pool, file.name, name);
    return { format: isIso(head) ? "iso" : format, sizeBytes: file.fileBytes };
  }
  const [access, image] = [cephAccess(cluster.config), { pool: file.pool, name: file.name, format }];
  const sizeBytes = wholeSectors(await checkImage(access, image, task.signal));
  await volumes.create(file.pool, name, sizeBytes);
  await convertInto(task, image, name, room);
  await volumes.remove(file.pool, file.name);
  return { format, sizeBytes };
}
