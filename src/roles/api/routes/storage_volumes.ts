/** Volumes. */

import { z } from "@hono/zod-openapi";
import type { Cluster } from "../../../cluster/cluster.ts";
import { cloneVolume } from "../../../cluster/storage/clone.ts";
import { findVolume, listVolumes, pathOfVolume, type VolumeName, volumeNames } from "../../../cluster/storage/find.ts";
import { resizeVolume } from "../../../cluster/storage/resize.ts";
import { uploadVolume } from "../../../cluster/storage/upload.ts";
import { addVolume, removeVolume, renameVolume } from "../../../cluster/storage/volumes.ts";
import { IMAGE_FORMATS } from "../../../model/storage/disk_image.ts";
import { Refusal } from "../../../model/refusal.ts";
import { formatSize, parseSize } from "../../../model/values/size.ts";
import { uploadedFile } from "../request/file_upload.ts";
import { limitTest, named, nonEmpty } from "../request/matching.ts";
import { volumeReply, volumeSchema } from "../replies/volume.ts";
import { flag, messageSchema, route } from "../request/route.ts";

const size = z.string().describe("Bytes, or a number with K, M, G, T or P");
const force = flag("Go ahead although the pool could pass 80%");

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
  route({
    method: "get",
    path: "/storage/ceph/volume",
    role: "viewer",
    summary: "List the volumes",
    params: { limit: z.string().optional(), pool: z.string().optional() },
    stateless: true,
    reply: z.array(volumeSchema),
    async handle({ cluster, params: { limit, pool } }) {
      const volumes = await listVolumes(cluster, { pool: pool || undefined, name: limitTest(limit) });
      return nonEmpty(volumes, "No volume was found.").map(volumeReply);
    },
  }),
  route({
    method: "post",
    path: "/storage/ceph/volume",
    role: "admin",
    summary: "Add a volume",
    params: { pool: z.string(), volume: z.string(), size, force },
    reply: messageSchema,
    handle: ({ cluster, params: { pool, volume, size, force } }) => add(cluster, { pool, name: volume }, size, force),
  }),
  route({
    method: "get",
    path: "/storage/ceph/volume/{pool}/{volume}",
    role: "viewer",
    summary: "Show a volume",
    stateless: true,
    reply: z.array(volumeSchema),
    async handle({ cluster, path }) {
      const matches = named(await volumeNames(cluster, { pool: path.pool }), path.volume, ({ name }) => name);
      const wanted = matches.length > 0 ? matches : [volumeIn(path)];
      return (await Promise.all(wanted.map((volume) => findVolume(cluster, volume)))).map(volumeReply);
    },
  }),
  route({
    method: "post",
    path: "/storage/ceph/volume/{pool}/{volume}",
    role: "admin",
    summary: "Add a volume",
    params: { size, force },
    reply: messageSchema,
    handle: ({ cluster, path, params }) => add(cluster, volumeIn(path), params.size, params.force),
  }),
  route({
    method: "put",
    path: "/storage/ceph/volume/{pool}/{volume}",
    role: "admin",
    summary: "Resize or rename a volume",
    params: {
      new_size: size.optional(),
      new_name: z.string().optional(),
      force: flag("Go ahead although the pool could pass 80%, or the volume shrinks"),
    },
    reply: messageSchema,
    async handle({ cluster, path, params, caller }) {
      const [volume, size, name] = [volumeIn(path), params.new_size, params.new_name];
      if (size && !name) {
        const sizeBytes = parseSize(size);
        await resizeVolume(cluster, volume, { sizeBytes, force: params.force, requestedBy: caller });
        return { message: `Resized volume "${pathOfVolume(volume)}" to ${formatSize(sizeBytes)}.` };
      }
      if (size || !name) throw new Refusal("invalid", "Give either new_size or new_name.");
      const followers = (await renameVolume(cluster, volume, name)).map((vm) => ` VM "${vm}" now uses that name.`);
      return { message: `Renamed volume "${pathOfVolume(volume)}" to "${path.pool}/${name}".${followers.join("")}` };
    },
  }),
  route({
    method: "delete",
    path: "/storage/ceph/volume/{pool}/{volume}",
    role: "admin",
    summary: "Remove a volume and its snapshots",
    reply: messageSchema,
    async handle({ cluster, path }) {
      await removeVolume(cluster, volumeIn(path));
      return { message: `Removed volume "${path.pool}/${path.volume}".` };
    },
  }),
  route({
    method: "post",
    path: "/storage/ceph/volume/{pool}/{volume}/scan",
    role: "admin",
    summary: "Read a volume from Ceph. Every listing does so too",
    reply: messageSchema,
    async handle({ cluster, path }) {
      const { info } = await findVolume(cluster, volumeIn(path));
      return { message: `Volume "${path.pool}/${path.volume}" has ${formatSize(info.sizeBytes)}.` };
    },
  }),
  route({
    method: "post",
    path: "/storage/ceph/volume/{pool}/{volume}/clone",
    role: "admin",
    summary: "Make an independent copy of a volume",
    params: { new_volume: z.string(), force, force_flag: flag("The name under which PVC's CLI sends force") },
    reply: messageSchema,
    handle: ({ cluster, path, params }) =>
      clone(cluster, volumeIn(path), params.new_volume, params.force || params.force_flag),
  }),
  route({
    method: "post",
    path: "/storage/ceph/volume/{pool}/{volume}/upload",
    role: "admin",
    summary: "Replace a volume's contents with a disk image",
    params: {
      image_format: z.enum([...IMAGE_FORMATS, "vhd"]),
      file_size: z.int().min(0).optional().describe("Bytes; every format but raw needs it"),
    },
    upload: true,
    reply: messageSchema,
    async handle({ cluster, path, params: { image_format, file_size }, request }) {
      await uploadVolume(cluster, volumeIn(path), {
        format: image_format === "vhd" ? "vpc" : image_format,
        fileBytes: file_size,
        chunks: uploadedFile(request, cluster.clock),
      });
      return { message: `Uploaded the ${image_format} image to volume "${path.pool}/${path.volume}".` };
    },
  }),
];
