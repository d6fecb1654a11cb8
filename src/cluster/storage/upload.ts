/** Replaces a volume's contents with a disk image. The volume is untouched until the whole image has arrived. */

import { Buffer } from "node:buffer";
import { cephAccess } from "../../host/ceph/rados_ceph.ts";
import { VolumeWriter } from "../../host/ceph/volume_streams.ts";
import { checkImage } from "../../host/disk_image/qemu_img.ts";
import { Refusal } from "../../model/refusal.ts";
import { checkImageHead, HEAD_BYTES, type ImageFormat } from "../../model/storage/disk_image.ts";
import { scratchName } from "../../model/storage/names.ts";
import type { Cluster } from "../cluster.ts";
import { deliver, newKey, ofType, putInLedger, writeInLedger } from "../ledger/ledger.ts";
import { scratchVolume } from "../making/volumes.ts";
import { runInRequest, whileWanted } from "../task/request.ts";
import type { Attempt } from "../task/task_kind.ts";
import { copyData } from "./copy.ts";
import { findVolume, pathOfVolume, type Volume, type VolumeName } from "./find.ts";
import { RoomMeter } from "./room.ts";
import { convertInto } from "./staging.ts";
import { claimsToRewrite, onVolume, refused } from "./users.ts";

export interface Upload {
  format: ImageFormat;
  /** Of the file. Every format but raw needs it. */
  fileBytes?: number;
  /** Must throw, not end, if the file is cut short. A chunk may be reused once the next is asked for. */
  chunks: AsyncIterable<Uint8Array>;
  requestedBy: string;
}

const cannot = (volume: VolumeName, reason: string): Refusal => refused(onVolume("upload to", volume), reason);

function tooBig({ pool, name, info }: Volume, size: string): Refusal {
  return cannot({ pool, name }, `it has ${info.sizeBytes} bytes, and the image ${size}. Resize it first`);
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

async function receive(task: Attempt, volume: Volume, scratch: string, upload: Upload, room: RoomMeter): Promise<void> {
  const { format, fileBytes } = upload;
  const wrongSize = (size: string | number) =>
    cannot(volume, `file_size is ${fileBytes}, and the file has ${size} bytes. Send it again`);
  await using target = await task.cluster.ceph.volumes.open(volume.pool, scratch);
  const writer = new VolumeWriter(room.counting(target), { isBlank: true });
  let offset = 0;
  const check = (head: Uint8Array, isWhole: boolean) => checkImageHead(format, head, isWhole ? head.length : fileBytes);
  for await (const chunk of withHeadChecked(whileWanted(task, upload.chunks), check)) {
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
  throw cannot(volume, "a client has it open. Stop it; one that was killed counts for 30 s more");
}

/** Snapshots cannot move to another volume, so here the data has to move. */
async function overwrite(task: Attempt, volume: VolumeName, from: string, room: RoomMeter): Promise<void> {
  const { ceph, store } = task.cluster;
  const { pool, name } = volume;
  const key = newKey(task);
  // It is shown, for an admin who gives the task up.
  const before = { key, volume: pathOfVolume(volume), snapshot: `before-upload-${key}` };
  await writeInLedger(task, { type: "overwrite", ...before });
  await ceph.snapshots.create(pool, name, before.snapshot);
  {
    await using source = await ceph.volumes.open(pool, from, { readOnly: true });
    await using target = await ceph.volumes.open(pool, name);
    await target.zero(0, target.sizeBytes);
    await copyData(task, source, target, room);
  }
  await store.transact((transaction) => {
    deliver(transaction, task, ofType("overwrite"), `Uploaded to ${before.volume}.`);
    putInLedger(transaction, task, { type: "volume-snapshot", ...before });
  });
}

async function swap(task: Attempt, { pool, name, info: { id } }: Volume, from: string): Promise<void> {
  const { volumes } = task.cluster.ceph;
  for (const [key, value] of Object.entries(await volumes.metadata(pool, name))) {
    await volumes.setMetadata(pool, from, key, value);
  }
  const key = newKey(task);
  const scratch = scratchName({ token: key, role: "old", volume: name });
  task.signal.throwIfAborted();
  await writeInLedger(task, { type: "moved-aside", key, pool, name, id, scratch });
  await volumes.rename(pool, name, scratch);
  await volumes.rename(pool, from, name);
}

async function replaceContents(task: Attempt, target: VolumeName, upload: Upload): Promise<void> {
  const { cluster, cluster: { ceph: { volumes } } } = task;
  const { format, fileBytes = 0 } = upload;
  const volume = await findVolume(cluster, target);
  const { pool, info } = volume;
  if (format === "raw" && fileBytes > info.sizeBytes) throw tooBig(volume, String(fileBytes));
  await checkNotOpen(cluster, volume);
  // The volume has passed the 80% rule by its size.
  const room = await RoomMeter.start(cluster, onVolume("upload to", volume), pool, { pastSafeLimit: true });
  const built = await scratchVolume(task, volume, "new");
  await volumes.create(pool, built.name, info.sizeBytes, info);
  if (format === "raw") await receive(task, volume, built.name, upload, room);
  else {
    const image = { ...await scratchVolume(task, volume, "file"), format };
    await volumes.create(pool, image.name, fileBytes);
    await receive(task, volume, image.name, upload, room);
    const diskBytes = await checkImage(cephAccess(cluster.config), image, task.signal);
    if (diskBytes > info.sizeBytes) throw tooBig(volume, String(diskBytes));
    await convertInto(task, image, built.name, room);
  }
  // Ceph's own tools know nothing of claims.
  await checkNotOpen(cluster, volume);
  const now = await findVolume(cluster, volume);
  if (now.info.sizeBytes !== info.sizeBytes) throw cannot(volume, "it was resized meanwhile. Try again");
  if (now.info.snapshotCount > 0) await overwrite(task, volume, built.name, room);
  else await swap(task, now, built.name);
}

/** What the image does not cover reads as zeros afterwards. */
export async function uploadVolume(cluster: Cluster, volume: VolumeName, upload: Upload): Promise<void> {
  const { format, fileBytes, requestedBy } = upload;
  await findVolume(cluster, volume);
  if (format !== "raw" && !fileBytes) throw cannot(volume, `a ${format} image needs file_size, and cannot be empty`);
  const action = onVolume("upload to", volume);
  await runInRequest(cluster, {
    name: "storage.upload",
    params: { pool: volume.pool, volume: volume.name },
    requestedBy,
    action,
    claims: (reader) => claimsToRewrite(reader, pathOfVolume(volume), action),
  }, (task) => replaceContents(task, volume, upload));
}
