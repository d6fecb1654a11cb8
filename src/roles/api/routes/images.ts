/** Images, which `POST /vm/{vm}/create` makes VMs from. */

import { z } from "@hono/zod-openapi";
import type { Cluster } from "../../../cluster/cluster.ts";
import { type Image, labelOf, listImages } from "../../../cluster/image/find.ts";
import { importImage } from "../../../cluster/image/import.ts";
import { removeImage } from "../../../cluster/image/remove.ts";
import { ignoreMissing, pathOfVolume } from "../../../cluster/storage/find.ts";
import { formatSize } from "../../../model/values/size.ts";
import { uploadedFile } from "../request/file_upload.ts";
import { limitTest, nonEmpty } from "../request/matching.ts";
import { flag, messageSchema, route } from "../request/route.ts";

const imageSchema = z.object({
  name: z.string(),
  pool: z.string(),
  size: z.int().describe("Of the disk, in bytes"),
  format: z.string().nullable().describe("Of the file that was imported"),
  sha256: z.string().nullable().describe("Of that file"),
  source: z.string().nullable(),
  created: z.string().describe("ISO 8601, in UTC"),
  clones: z.array(z.string()).describe("The volumes that read from it, as pool/name"),
}).openapi("Image");

export type ImageReply = z.infer<typeof imageSchema>;

const pool = z.string().optional().describe("Needed only where there is a choice");
const force = flag("Go ahead although the pool could pass 80%");

async function imageReply(cluster: Cluster, image: Image): Promise<ImageReply> {
  const [label, clones] = await Promise.all([labelOf(cluster, image), cluster.ceph.clones.list(image)]);
  return {
    name: image.name,
    pool: image.pool,
    size: image.sizeBytes,
    format: label?.format ?? null,
    sha256: label?.sha256 ?? null,
    source: label?.source || null,
    created: new Date(image.createdMs).toISOString(),
    clones: clones.map(pathOfVolume).sort(),
  };
}

async function listed(cluster: Cluster, filter: Parameters<typeof listImages>[1], ifNone: string) {
  const replies: ImageReply[] = [];
  for (const image of nonEmpty(await listImages(cluster, filter), ifNone)) {
    const reply = await imageReply(cluster, image).catch(ignoreMissing);
    if (reply) replies.push(reply);
  }
  return replies;
}

export const imageRoutes = [
  route({
    method: "get",
    path: "/image",
    role: "viewer",
    summary: "List the images",
    params: {
      limit: z.string().optional().describe("A regular expression for their names"),
      pool: z.string().optional().describe("Only those in this pool"),
    },
    stateless: true,
    reply: z.array(imageSchema),
    handle: ({ cluster, params }) =>
      listed(cluster, { pool: params.pool || undefined, picks: limitTest(params.limit) }, "No image was found."),
  }),
  route({
    method: "get",
    path: "/image/{image}",
    role: "viewer",
    summary: "Show the image of this name in each pool",
    stateless: true,
    reply: z.array(imageSchema),
    handle: ({ cluster, path: { image } }) =>
      listed(cluster, { picks: (name) => name === image }, `There is no image "${image}".`),
  }),
  route({
    method: "post",
    path: "/image/{image}",
    role: "admin",
    summary: "Import a disk image file",
    params: {
      pool,
      sha256: z.string().optional().describe("Refuse the file unless it has this digest"),
      file_size: z.int().min(0).optional().describe("Refuse the file unless it has this many bytes"),
      source: z.string().max(1000).default("").describe("Where the file came from, for the list"),
      force,
    },
    upload: true,
    reply: messageSchema,
    async handle({ cluster, path, params: { pool, sha256, file_size, source, force }, request }) {
      const chunks = uploadedFile(request, cluster.clock);
      const upload = { pool: pool || undefined, sha256, fileBytes: file_size, source, force, chunks };
      const image = await importImage(cluster, path.image, upload);
      return { message: `Imported image "${image.name}" of ${formatSize(image.sizeBytes)} into pool "${image.pool}".` };
    },
  }),
  route({
    method: "delete",
    path: "/image/{image}",
    role: "admin",
    summary: "Remove an image",
    params: { pool, flatten: flag("First give each volume that reads from it a copy of its own"), force },
    reply: messageSchema,
    async handle({ cluster, path, params }) {
      const flattened = await removeImage(cluster, path.image, { ...params, pool: params.pool || undefined });
      const copies = flattened.length > 0 ? ` These have its data now: ${flattened.join(", ")}.` : "";
      return { message: `Removed image "${path.image}".${copies}` };
    },
  }),
];
