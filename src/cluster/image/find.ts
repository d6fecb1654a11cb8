/**
 * An image is the volume `image_NAME` with a snapshot, which is what VMs are cloned from, and a label. So Ceph alone
 * holds it, and nothing that is done to the volume changes the image.
 */

import { z } from "zod";
import type { SnapshotName } from "../../host/ceph/ceph_clones.ts";
import { Refusal } from "../../model/refusal.ts";
import { isIso, type ReadAt } from "../../model/storage/boot_records.ts";
import { HEAD_BYTES } from "../../model/storage/disk_image.ts";
import type { Cluster } from "../cluster.ts";
import { ignoreMissing, readEach, volumeNames } from "../storage/find.ts";

const VOLUME_PREFIX = "image_";
export const IMAGE_SNAPSHOT = "pvc-image";
export const LABEL_KEY = "pvc.image";

/** About the file that was imported. */
const labelSchema = z.object({ format: z.string(), sha256: z.string(), source: z.string() });

export type ImageLabel = z.infer<typeof labelSchema>;

export interface Image extends SnapshotName {
  name: string;
  sizeBytes: number;
  createdMs: number;
  isProtected: boolean;
}

export const volumeOfImage = (name: string): string => VOLUME_PREFIX + name;

export async function listImages(
  cluster: Cluster,
  { pool, picks }: { pool?: string; picks(name: string): boolean },
): Promise<Image[]> {
  const nameOf = (volume: string): string => volume.slice(VOLUME_PREFIX.length);
  const volumes = await volumeNames(cluster, { pool, name: (v) => v.startsWith(VOLUME_PREFIX) && picks(nameOf(v)) });
  return readEach(volumes, async ({ pool, name: volume }) => {
    const found = (await cluster.ceph.snapshots.list(pool, volume)).find(({ name }) => name === IMAGE_SNAPSHOT);
    if (!found) return [];
    const { sizeBytes, createdMs, isProtected } = found;
    return [{ name: nameOf(volume), pool, volume, snapshot: IMAGE_SNAPSHOT, sizeBytes, createdMs, isProtected }];
  });
}

/** Each pool may have an image of one name. */
export async function findImage(cluster: Cluster, name: string, pool?: string): Promise<Image> {
  const [image, ...others] = await listImages(cluster, { pool, picks: (other) => other === name });
  if (!image) {
    const where = pool === undefined ? "" : ` in pool "${pool}"`;
    throw new Refusal("missing", `There is no image "${name}"${where}. "pvc image list" shows them.`);
  }
  if (others.length === 0) return image;
  const pools = [image, ...others].map((one) => one.pool).join(" and ");
  throw new Refusal("invalid", `There is an image "${name}" in the pools ${pools}. Choose one with --pool.`);
}

/** As a drive's source in `Hardware`. */
export const sourceOfImage = ({ pool, volume, snapshot }: Image): string => `${pool}/${volume}@${snapshot}`;

/** The image's name, if a drive's source is one. */
export function imageInSource(source: string | null): string | null {
  return new RegExp(`^[^/]+/${VOLUME_PREFIX}(.+)@${IMAGE_SNAPSHOT}$`).exec(source ?? "")?.[1] ?? null;
}

export async function readingImage<T>({ ceph }: Cluster, image: Image, look: (read: ReadAt) => Promise<T>): Promise<T> {
  await using opened = await ceph.volumes.open(image.pool, image.volume, { snapshot: image.snapshot });
  return await look(async (offset, length) => {
    const left = Math.min(length, opened.sizeBytes - offset);
    return left > 0 ? await opened.read(offset, left) : new Uint8Array();
  });
}

/** A drive reads from any pool, so `pool` only decides between several images of this name. */
export async function findIso(cluster: Cluster, name: string, pool?: string): Promise<Image> {
  const preferred = pool === undefined ? undefined : await findImage(cluster, name, pool).catch(ignoreMissing);
  const image = preferred ?? await findImage(cluster, name);
  if (await readingImage(cluster, image, async (read) => isIso(await read(0, HEAD_BYTES)))) return image;
  throw new Refusal("invalid", `The image "${name}" is a disk, and no ISO. "pvc image list" shows which are.`);
}

/** Undefined for an image that was made with Ceph's own tools. */
export async function labelOf({ ceph }: Cluster, { pool, volume }: Image): Promise<ImageLabel | undefined> {
  const text = (await ceph.volumes.metadata(pool, volume))[LABEL_KEY];
  return text === undefined ? undefined : labelSchema.parse(JSON.parse(text));
}
