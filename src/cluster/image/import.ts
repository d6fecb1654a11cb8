/** Turns a disk image or an ISO, which may be compressed, into an image. It appears whole or not at all. */

import { Refusal } from "../../model/refusal.ts";
import { checkImageHead, formatOfHead, packingOf } from "../../model/storage/disk_image.ts";
import { checkStorageName } from "../../model/storage/names.ts";
import { checkName } from "../../model/values/names.ts";
import { volumeClaims } from "../claim/resources.ts";
import type { Cluster } from "../cluster.ts";
import { deliverVolumes } from "../ledger/ledger.ts";
import { makeVolume } from "../making/volumes.ts";
import { checkVolumeIsNew, onlyPool, type VolumeName } from "../storage/find.ts";
import { checkRoom, RoomMeter } from "../storage/room.ts";
import { decompressed, stageFile, unpackDisk } from "../storage/staging.ts";
import { withHeadChecked } from "../storage/upload.ts";
import { checkNoVmHas } from "../storage/users.ts";
import { runInRequest, whileWanted } from "../task/request.ts";
import type { Attempt } from "../task/task_kind.ts";
import {
  findImage,
  type Image,
  IMAGE_SNAPSHOT,
  type ImageLabel,
  LABEL_KEY,
  listImages,
  volumeOfImage,
} from "./find.ts";

export interface ImageImport {
  /** May be left out while the cluster has one pool. */
  pool?: string;
  sha256?: string;
  fileBytes?: number;
  /** Where the file came from, for people to read. */
  source: string;
  force: boolean;
  requestedBy: string;
  /** Must throw, not end, if the file is cut short. A chunk may be reused once the next is asked for. */
  chunks: AsyncIterable<Uint8Array>;
}

/** Also reads a whole line of a SHA256SUMS file. */
function readDigest(text: string): string {
  const digest = /^(?:sha256:)?([0-9a-f]{64})(?:\s|$)/i.exec(text.trim())?.[1];
  if (digest) return digest.toLowerCase();
  throw new Refusal("invalid", `"${text}" is not a SHA-256 digest. Give the 64 hex digits that sha256sum prints.`);
}

export async function importImage(cluster: Cluster, name: string, request: ImageImport): Promise<Image> {
  const { fileBytes, source, force, requestedBy } = request;
  const action = `import image "${name}"`;
  const cannot = (problem: string): Refusal => new Refusal("invalid", `Cannot ${action}: ${problem}.`);
  const volume = checkStorageName(volumeOfImage(checkName(name, "name for an image")), "volume");
  const expected = request.sha256 === undefined ? undefined : readDigest(request.sha256);
  const pool = request.pool ?? await onlyPool(cluster);
  if ((await listImages(cluster, { pool, picks: (other) => other === name })).length > 0) {
    throw cannot(`pool "${pool}" has it already. Choose another name, or remove that one`);
  }
  await checkVolumeIsNew(cluster, { pool, name: volume });
  await checkRoom(cluster, action, { pool, addedBytes: fileBytes ?? 0, force });

  async function build(task: Attempt, at: VolumeName): Promise<void> {
    const { volumes, snapshots } = task.cluster.ceph;
    const room = await RoomMeter.start(task.cluster, action, pool, { pastSafeLimit: force });
    const chunks = withHeadChecked(
      whileWanted(task, request.chunks),
      (head) => packingOf(head) || checkImageHead(formatOfHead(head), head),
    );
    const file = await stageFile(task, { pool, name: volume }, chunks, room);
    if (file.fileBytes !== (fileBytes ?? file.fileBytes)) {
      throw cannot(`file_size is ${fileBytes}, and the file has ${file.fileBytes} bytes. Send it again`);
    }
    // Before any parser sees a file that may not be the one that was meant.
    if (file.sha256 !== (expected ?? file.sha256)) {
      throw cannot(`its SHA-256 is ${file.sha256}, not ${expected}. Fetch the file again, or check the digest`);
    }
    const { format } = await unpackDisk(
      task,
      await decompressed(task, file, { pool, name: volume }, room),
      at.name,
      room,
    );
    const label: ImageLabel = { format, sha256: file.sha256, source };
    await volumes.setMetadata(pool, at.name, LABEL_KEY, JSON.stringify(label));
    await snapshots.create(pool, at.name, IMAGE_SNAPSHOT);
  }

  await runInRequest(cluster, {
    name: "image.import",
    params: { pool, image: name },
    requestedBy,
    action,
    claims(reader) {
      checkNoVmHas(reader, `${pool}/${volume}`, action);
      return volumeClaims(`${pool}/${volume}`, "exclusive");
    },
  }, async (task) => {
    await makeVolume(task, { pool, name: volume }, (at) => build(task, at));
    await deliverVolumes(task, `Imported image "${name}".`);
    // Only now, since a protected volume could not be undone. After a crash, the first clone does this.
    await task.cluster.ceph.clones.protect({ pool, volume, snapshot: IMAGE_SNAPSHOT });
  });
  return await findImage(cluster, name, pool);
}
