/** Images, which `POST /vm/{vm}/create` makes VMs from. */

import type { Cluster } from "../../../../cluster/cluster.ts";
import { type Image, labelOf, listImages } from "../../../../cluster/image/find.ts";
import { importImage } from "../../../../cluster/image/import.ts";
import { removeImage } from "../../../../cluster/image/remove.ts";
import { ignoreMissing, pathOfVolume } from "../../../../cluster/storage/find.ts";
import { formatSize } from "../../../../model/values/size.ts";
import type { ImageReply } from "../../../../protocol/replies/image.ts";
import { uploadedFile } from "../../request/file_upload.ts";
import { limitTest, nonEmpty } from "../../request/matching.ts";
import { implement } from "../../request/route.ts";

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
  implement(
    "image.list",
    ({ cluster, params }) =>
      listed(cluster, { pool: params.pool || undefined, picks: limitTest(params.limit) }, "No image was found."),
  ),
  implement(
    "image.get",
    ({ cluster, path: { image } }) =>
      listed(cluster, { picks: (name) => name === image }, `There is no image "${image}".`),
  ),
  implement(
    "image.import",
    async ({ cluster, path, params: { pool, sha256, file_size, source, force }, request, caller }) => {
      const chunks = uploadedFile(request, cluster.clock);
      const upload = {
        pool: pool || undefined,
        sha256,
        fileBytes: file_size,
        source,
        force,
        chunks,
        requestedBy: caller,
      };
      const image = await importImage(cluster, path.image, upload);
      return { message: `Imported image "${image.name}" of ${formatSize(image.sizeBytes)} into pool "${image.pool}".` };
    },
  ),
  implement("image.remove", async ({ cluster, path, params, caller }) => {
    const flattened = await removeImage(cluster, path.image, {
      ...params,
      pool: params.pool || undefined,
      requestedBy: caller,
    });
    const copies = flattened.length > 0 ? ` These have its data now: ${flattened.join(", ")}.` : "";
    return { message: `Removed image "${path.image}".${copies}` };
  }),
];
