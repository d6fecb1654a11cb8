/** Volumes. */

import type { Cluster } from "../../../cluster/cluster.ts";
import { cloneVolume } from "../../../cluster/storage/clone.ts";
import { findVolume, listVolumes, pathOfVolume, type VolumeName, volumeNames } from "../../../cluster/storage/find.ts";
import { resizeVolume } from "../../../cluster/storage/resize.ts";
import { uploadVolume } from "../../../cluster/storage/upload.ts";
import { addVolume, removeVolume, renameVolume } from "../../../cluster/storage/volumes.ts";
import { Refusal } from "../../../model/refusal.ts";
import { formatSize, parseSize } from "../../../model/values/size.ts";
import { uploadedFile } from "../request/file_upload.ts";
import { limitTest, named, nonEmpty } from "../request/matching.ts";
import { volumeReply } from "../replies/volume.ts";
import { implement } from "../request/route.ts";

export const volumeIn = (path: { pool: string; volume: string }): VolumeName => ({
  pool: path.pool,
  name: path.volume,
});

async function add(cluster: Cluster, volume: VolumeName, size: string, force: boolean) {
  const sizeBytes = parseSize(size);
  await addVolume(cluster, volume, { sizeBytes, force });
  return { message: `Added volume "${pathOfVolume(volume)}" of ${formatSize(sizeBytes)}.` };
}

async function clone(cluster: Cluster, volume: VolumeName, newName: string, force: boolean) {
  await cloneVolume(cluster, volume, { newName, force });
  return { message: `Cloned volume "${pathOfVolume(volume)}" to "${volume.pool}/${newName}".` };
}

export const volumeRoutes = [
  implement("storage.volume.list", async ({ cluster, params: { limit, pool } }) => {
    const volumes = await listVolumes(cluster, { pool: pool || undefined, name: limitTest(limit) });
    return nonEmpty(volumes, "No volume was found.").map(volumeReply);
  }),
  implement(
    "storage.volume.add",
    ({ cluster, params: { pool, volume, size, force } }) => add(cluster, { pool, name: volume }, size, force),
  ),
  implement("storage.volume.get", async ({ cluster, path }) => {
    const matches = named(await volumeNames(cluster, { pool: path.pool }), path.volume, ({ name }) => name);
    const wanted = matches.length > 0 ? matches : [volumeIn(path)];
    return (await Promise.all(wanted.map((volume) => findVolume(cluster, volume)))).map(volumeReply);
  }),
  implement(
    "storage.volume.add-by-path",
    ({ cluster, path, params }) => add(cluster, volumeIn(path), params.size, params.force),
  ),
  implement("storage.volume.modify", async ({ cluster, path, params, caller }) => {
    const [volume, size, name] = [volumeIn(path), params.new_size, params.new_name];
    if (size && !name) {
      const sizeBytes = parseSize(size);
      await resizeVolume(cluster, volume, { sizeBytes, force: params.force, requestedBy: caller });
      return { message: `Resized volume "${pathOfVolume(volume)}" to ${formatSize(sizeBytes)}.` };
    }
    if (size || !name) throw new Refusal("invalid", "Give either new_size or new_name.");
    const followers = (await renameVolume(cluster, volume, name)).map((vm) => ` VM "${vm}" now uses that name.`);
    return { message: `Renamed volume "${pathOfVolume(volume)}" to "${path.pool}/${name}".${followers.join("")}` };
  }),
  implement("storage.volume.remove", async ({ cluster, path }) => {
    await removeVolume(cluster, volumeIn(path));
    return { message: `Removed volume "${path.pool}/${path.volume}".` };
  }),
  implement("storage.volume.scan", async ({ cluster, path }) => {
    const { info } = await findVolume(cluster, volumeIn(path));
    return { message: `Volume "${path.pool}/${path.volume}" has ${formatSize(info.sizeBytes)}.` };
  }),
  implement(
    "storage.volume.clone",
    ({ cluster, path, params }) => clone(cluster, volumeIn(path), params.new_volume, params.force || params.force_flag),
  ),
  implement("storage.volume.upload", async ({ cluster, path, params: { image_format, file_size }, request }) => {
    await uploadVolume(cluster, volumeIn(path), {
      format: image_format === "vhd" ? "vpc" : image_format,
      fileBytes: file_size,
      chunks: uploadedFile(request, cluster.clock),
    });
    return { message: `Uploaded the ${image_format} image to volume "${path.pool}/${path.volume}".` };
  }),
];
