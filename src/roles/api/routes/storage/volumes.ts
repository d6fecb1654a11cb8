/** Volumes. */

import { cloneVolume } from "../../../../cluster/storage/clone.ts";
import {
  findVolume,
  listVolumes,
  pathOfVolume,
  type VolumeName,
  volumeNames,
} from "../../../../cluster/storage/find.ts";
import { resizeVolume } from "../../../../cluster/storage/resize.ts";
import { uploadVolume } from "../../../../cluster/storage/upload.ts";
import { addVolume, removeVolume, renameVolume } from "../../../../cluster/storage/volumes.ts";
import { Refusal } from "../../../../model/refusal.ts";
import { formatSize, parseSize } from "../../../../model/values/size.ts";
import { volumeReply } from "../../replies/volume.ts";
import { uploadedFile } from "../../request/file_upload.ts";
import { limitTest, named, nonEmpty } from "../../request/matching.ts";
import { type Call, implement } from "../../request/route.ts";

export const volumeIn = (path: { pool: string; volume: string }): VolumeName => ({
  pool: path.pool,
  name: path.volume,
});

type Asker = Pick<Call, "cluster" | "caller">;

async function add({ cluster, caller }: Asker, volume: VolumeName, size: string, force: boolean) {
  const sizeBytes = parseSize(size);
  await addVolume(cluster, volume, { sizeBytes, force, requestedBy: caller });
  return { message: `Added volume "${pathOfVolume(volume)}" of ${formatSize(sizeBytes)}.` };
}

export const volumeRoutes = [
  implement("storage.volume.list", async ({ cluster, params: { limit, pool } }) => {
    const volumes = await listVolumes(cluster, { pool: pool || undefined, name: limitTest(limit) });
    return nonEmpty(volumes, "No volume was found.").map(volumeReply);
  }),
  implement(
    "storage.volume.add",
    (call) => add(call, volumeIn(call.params), call.params.size, call.params.force),
  ),
  implement("storage.volume.get", async ({ cluster, path }) => {
    const matches = named(await volumeNames(cluster, { pool: path.pool }), path.volume, ({ name }) => name);
    const wanted = matches.length > 0 ? matches : [volumeIn(path)];
    return (await Promise.all(wanted.map((volume) => findVolume(cluster, volume)))).map(volumeReply);
  }),
  implement(
    "storage.volume.add-by-path",
    (call) => add(call, volumeIn(call.path), call.params.size, call.params.force),
  ),
  implement("storage.volume.modify", async ({ cluster, path, params, caller }) => {
    const [volume, size, name] = [volumeIn(path), params.new_size, params.new_name];
    if (size && !name) {
      const sizeBytes = parseSize(size);
      await resizeVolume(cluster, volume, { sizeBytes, force: params.force, requestedBy: caller });
      return { message: `Resized volume "${pathOfVolume(volume)}" to ${formatSize(sizeBytes)}.` };
    }
    if (size || !name) throw new Refusal("invalid", "Give either new_size or new_name.");
    const followers = (await renameVolume(cluster, volume, { newName: name, requestedBy: caller })).map((vm) =>
      ` VM "${vm}" now uses that name.`
    );
    return { message: `Renamed volume "${pathOfVolume(volume)}" to "${path.pool}/${name}".${followers.join("")}` };
  }),
  implement("storage.volume.remove", async ({ cluster, path, caller }) => {
    await removeVolume(cluster, volumeIn(path), caller);
    return { message: `Removed volume "${path.pool}/${path.volume}".` };
  }),
  implement("storage.volume.scan", async ({ cluster, path }) => {
    const { info } = await findVolume(cluster, volumeIn(path));
    return { message: `Volume "${path.pool}/${path.volume}" has ${formatSize(info.sizeBytes)}.` };
  }),
  implement("storage.volume.clone", async ({ cluster, path, params, caller }) => {
    const [newName, force] = [params.new_volume, params.force || params.force_flag];
    await cloneVolume(cluster, volumeIn(path), { newName, force, requestedBy: caller });
    return { message: `Cloned volume "${path.pool}/${path.volume}" to "${path.pool}/${newName}".` };
  }),
  implement(
    "storage.volume.upload",
    async ({ cluster, path, params: { image_format, file_size }, request, caller }) => {
      await uploadVolume(cluster, volumeIn(path), {
        format: image_format === "vhd" ? "vpc" : image_format,
        fileBytes: file_size,
        chunks: uploadedFile(request, cluster.clock),
        requestedBy: caller,
      });
      return { message: `Uploaded the ${image_format} image to volume "${path.pool}/${path.volume}".` };
    },
  ),
];
