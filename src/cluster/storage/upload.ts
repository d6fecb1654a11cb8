/** Replaces a volume's contents with a disk image. The volume is untouched until the whole image has arrived. */

import { Buffer } from "node:buffer";
import { cephAccess } from "../../host/ceph/rados_ceph.ts";
import { VolumeWriter } from "../../host/ceph/volume_streams.ts";
import { checkImage, convertImage } from "../../host/disk_image/qemu_img.ts";
import { checkImageHead, HEAD_BYTES, type ImageFormat } from "../../model/storage/disk_image.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { type Scratch, scratchName } from "../../model/storage/names.ts";
import type { Cluster } from "../cluster.ts";
import { copyData } from "./clone.ts";
import { findVolume, type Volume, type VolumeName } from "./find.ts";
import { cannot, type Hold, holdVolume } from "./holds.ts";
import { scratchOf } from "./sweeper.ts";

export interface Upload {
  format: ImageFormat;
  /** Of the file. Every format but raw needs it. */
  fileBytes?: number;
  /** Must throw, not end, if the file is cut short. A chunk may be reused once the next is asked for. */
  chunks: AsyncIterable<Uint8Array>;
}

function tooBig({ pool, name, info }: Volume, size: string): Refusal {
  return cannot("upload to", { pool, name }, `it has ${info.sizeBytes} bytes, and the image ${size}. Resize it first`);
}

/** Passes the file on, once its start has been checked. */
export async function* withHeadChecked(
  chunks: AsyncIterable<Uint8Array>,
  check: (head: Uint8Array, isWholeFile: boolean) => void,
): AsyncGenerator<Uint8Array> {
  let head: Uint8Array | undefined = new Uint8Array();
  for await (const chunk of chunks) {
    if (!head) yield chunk;
    else if ((head = Buffer.concat([head, chunk])).length >= HEAD_BYTES) {
      check(head.subarray(0, HEAD_BYTES), false);
      yield head;
      head = undefined;
    }
  }
  if (!head) return;
  check(head, true);
  yield head;
}

async function receive({ ceph }: Cluster, volume: Volume, scratch: string, upload: Upload): Promise<void> {
  const { format, fileBytes } = upload;
  const wrongSize = (size: string | number) =>
    cannot("upload to", volume, `file_size is ${fileBytes}, and the file has ${size} bytes. Send it again`);
  await using target = await ceph.volumes.open(volume.pool, scratch);
  const writer = new VolumeWriter(target, { isBlank: true });
  let offset = 0;
  const check = (head: Uint8Array, isWhole: boolean) => checkImageHead(format, head, isWhole ? head.length : fileBytes);
  for await (const chunk of withHeadChecked(upload.chunks, check)) {
    if (offset + chunk.length > (fileBytes ?? Infinity)) throw wrongSize("more");
    if (offset + chunk.length > target.sizeBytes) throw tooBig(volume, "more");
    await writer.write(offset, chunk);
    offset += chunk.length;
  }
  if (offset < (fileBytes ?? 0)) throw wrongSize(offset);
  await writer.finish();
}

async function checkNotOpen({ ceph }: Cluster, volume: VolumeName): Promise<void> {
  if ((await ceph.volumes.watchers(volume.pool, volume.name)).length === 0) return;
  throw cannot("upload to", volume, "a client has it open. Stop it; one that was killed counts for 30 s more");
}

/**
 * Snapshots cannot move to another volume, so here the data has to move. If this process is killed, the snapshot of
 * the old contents stays for the admin: a VM may have written to the volume before anything else could roll it back.
 */
async function overwrite({ ceph }: Cluster, volume: VolumeName, from: string, token: string): Promise<void> {
  const { pool, name } = volume;
  const before = `before-upload-${token}`;
  await ceph.snapshots.create(pool, name, before);
  try {
    await using source = await ceph.volumes.open(pool, from, { readOnly: true });
    await using target = await ceph.volumes.open(pool, name);
    await target.zero(0, target.sizeBytes);
    await copyData(source, target);
  } catch (error) {
    await ceph.snapshots.rollback(pool, name, before).catch(() => {
      const advice = `It is partly written: roll it back to its snapshot "${before}"`;
      throw new Refusal("failed", `The upload to ${pool}/${name} failed (${messageOf(error)}). ${advice}.`);
    });
    await ceph.snapshots.remove(pool, name, before);
    throw error;
  }
  await ceph.snapshots.remove(pool, name, before);
}

async function putInPlace(cluster: Cluster, volume: Volume, hold: Hold): Promise<void> {
  const { volumes } = cluster.ceph;
  const { pool, name } = volume;
  const scratch = (role: Scratch["role"]): string => scratchName({ token: hold.token, role, volume: name });
  await hold.confirm();
  await checkNotOpen(cluster, volume);
  const { info } = await findVolume(cluster, volume);
  if (info.sizeBytes !== volume.info.sizeBytes) {
    throw cannot("upload to", volume, "it was resized meanwhile. Try again");
  }
  if (info.snapshotCount > 0) return await overwrite(cluster, volume, scratch("new"), hold.token);
  for (const [key, value] of Object.entries(await volumes.metadata(pool, name))) {
    await volumes.setMetadata(pool, scratch("new"), key, value);
  }
  await volumes.rename(pool, name, scratch("old"));
  await volumes.rename(pool, scratch("new"), name);
}

/** What the image does not cover reads as zeros afterwards. */
export async function uploadVolume(cluster: Cluster, target: VolumeName, upload: Upload): Promise<void> {
  const { volumes } = cluster.ceph;
  const { format, fileBytes = 0 } = upload;
  const volume = await findVolume(cluster, target);
  const { pool, name, info } = volume;
  if (format === "raw" && fileBytes > info.sizeBytes) throw tooBig(volume, String(fileBytes));
  if (format !== "raw" && fileBytes === 0) {
    throw cannot("upload to", volume, `a ${format} image needs file_size, and cannot be empty`);
  }
  const request = { action: "upload to", purpose: "uploaded to", allows: "stopped VMs" } as const;
  await using hold = await holdVolume(cluster, volume, request);
  await checkNotOpen(cluster, volume);
  await using _scratch = scratchOf(cluster, pool, hold.token);
  const scratch = (role: Scratch["role"]): string => scratchName({ token: hold.token, role, volume: name });

  await volumes.create(pool, scratch("new"), info.sizeBytes, info);
  if (format === "raw") await receive(cluster, volume, scratch("new"), upload);
  else {
    const [access, image] = [cephAccess(cluster.config), { pool, name: scratch("file"), format }];
    await volumes.create(pool, image.name, fileBytes);
    await receive(cluster, volume, image.name, upload);
    const diskBytes = await checkImage(access, image);
    if (diskBytes > info.sizeBytes) throw tooBig(volume, String(diskBytes));
    await convertImage(access, image, scratch("new"));
  }
  await putInPlace(cluster, volume, hold);
}
