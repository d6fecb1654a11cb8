/** The provisioner's storage templates. */

import { findEntry } from "../../../../cluster/catalogue/entries.ts";
import { addTemplateDisk, missingPart, removeTemplateDisk } from "../../../../cluster/catalogue/templates.ts";
import type { Cluster } from "../../../../cluster/cluster.ts";
import type { ParamsOf } from "../../../../protocol/types.ts";
import { entryRoutes, orNull } from "./entry_routes.ts";
import { likeTest, nonEmpty } from "../../request/matching.ts";
import { storageTemplateReply } from "../../replies/catalogue.ts";
import { implement } from "../../request/route.ts";

async function disksOf({ catalogue }: Cluster, name: string) {
  return storageTemplateReply(await catalogue.read((view) => findEntry(view, "storageTemplate", name))).disks;
}

async function add(
  cluster: Cluster,
  template: string,
  diskId: string,
  given: ParamsOf<"provisioner.storage-template.disk.add-by-path">,
) {
  await addTemplateDisk(cluster, template, {
    diskId,
    pool: given.pool,
    sourceVolume: orNull(given.source_volume) ?? null,
    sizeGiB: given.disk_size ?? null,
    filesystem: orNull(given.filesystem) ?? null,
    filesystemArgs: given.filesystem_arg,
    mountpoint: orNull(given.mountpoint) ?? null,
  });
  return { message: `Added the disk ${diskId} to the storage template "${template}".` };
}

export const storageTemplateRoutes = [
  ...entryRoutes("provisioner.storage-template", {
    kind: "storageTemplate",
    reply: storageTemplateReply,
    added: () => ({ disks: [] }),
  }),
  implement("provisioner.storage-template.disk.list", async ({ cluster, path: { template }, params }) => {
    const matches = likeTest(params.limit);
    const disks = (await disksOf(cluster, template)).filter(({ disk_id }) => matches(disk_id));
    return nonEmpty(disks, `No disk was found in the storage template "${template}".`);
  }),
  implement(
    "provisioner.storage-template.disk.add",
    ({ cluster, path, params }) => add(cluster, path.template, params.disk_id, params),
  ),
  implement("provisioner.storage-template.disk.get", async ({ cluster, path: { template, disk_id } }) => {
    const found = (await disksOf(cluster, template)).find((disk) => disk.disk_id === disk_id);
    if (!found) throw missingPart("disk", template, disk_id);
    return found;
  }),
  implement(
    "provisioner.storage-template.disk.add-by-path",
    ({ cluster, path, params }) => add(cluster, path.template, path.disk_id, params),
  ),
  implement("provisioner.storage-template.disk.remove", async ({ cluster, path: { template, disk_id } }) => {
    await removeTemplateDisk(cluster, template, disk_id);
    return { message: `Removed the disk ${disk_id} from the storage template "${template}".` };
  }),
];
