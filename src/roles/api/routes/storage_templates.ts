/** The provisioner's storage templates. */

import { z } from "@hono/zod-openapi";
import { findEntry } from "../../../cluster/catalogue/entries.ts";
import { addTemplateDisk, missingPart, removeTemplateDisk } from "../../../cluster/catalogue/templates.ts";
import type { Cluster } from "../../../cluster/cluster.ts";
import { entryRoutes, LIKE_PARAMS, orNull } from "./entry_routes.ts";
import { likeTest, nonEmpty } from "../request/matching.ts";
import { storageTemplateReply, storageTemplateSchema, templateDiskSchema } from "../replies/catalogue.ts";
import { messageSchema, route } from "../request/route.ts";

const newDisk = {
  pool: z.string().describe("The pool of its volume"),
  source_volume: z.string().optional().describe("A volume of that pool to clone, in place of a size"),
  disk_size: z.int().optional().describe("GiB"),
  filesystem: z.string().optional().describe("Such as ext4, xfs or swap"),
  filesystem_arg: z.array(z.string()).default([]).describe("For mkfs, such as -L=root"),
  mountpoint: z.string().optional().describe("Where a script finds it mounted"),
};

async function disksOf({ catalogue }: Cluster, name: string) {
  return storageTemplateReply(await catalogue.read((view) => findEntry(view, "storageTemplate", name))).disks;
}

async function add(cluster: Cluster, template: string, diskId: string, given: z.output<z.ZodObject<typeof newDisk>>) {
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
  ...entryRoutes({
    kind: "storageTemplate",
    path: "/provisioner/template/storage/{template}",
    schema: storageTemplateSchema,
    reply: storageTemplateReply,
    add: { params: {}, fields: () => ({ disks: [] }) },
  }),
  route({
    method: "get",
    path: "/provisioner/template/storage/{template}/disk",
    role: "viewer",
    summary: "List a storage template's disks",
    params: LIKE_PARAMS,
    stateless: true,
    reply: z.array(templateDiskSchema),
    async handle({ cluster, path: { template }, params }) {
      const matches = likeTest(params.limit);
      const disks = (await disksOf(cluster, template)).filter(({ disk_id }) => matches(disk_id));
      return nonEmpty(disks, `No disk was found in the storage template "${template}".`);
    },
  }),
  route({
    method: "post",
    path: "/provisioner/template/storage/{template}/disk",
    role: "admin",
    summary: "Add a disk to a storage template",
    params: { disk_id: z.string().describe("The guest's name for it, such as sda"), ...newDisk },
    reply: messageSchema,
    handle: ({ cluster, path, params }) => add(cluster, path.template, params.disk_id, params),
  }),
  route({
    method: "get",
    path: "/provisioner/template/storage/{template}/disk/{disk_id}",
    role: "viewer",
    summary: "Show a disk of a storage template",
    stateless: true,
    reply: templateDiskSchema,
    async handle({ cluster, path: { template, disk_id } }) {
      const found = (await disksOf(cluster, template)).find((disk) => disk.disk_id === disk_id);
      if (!found) throw missingPart("disk", template, disk_id);
      return found;
    },
  }),
  route({
    method: "post",
    path: "/provisioner/template/storage/{template}/disk/{disk_id}",
    role: "admin",
    summary: "Add a disk to a storage template",
    params: newDisk,
    reply: messageSchema,
    handle: ({ cluster, path, params }) => add(cluster, path.template, path.disk_id, params),
  }),
  route({
    method: "delete",
    path: "/provisioner/template/storage/{template}/disk/{disk_id}",
    role: "admin",
    summary: "Remove a disk from a storage template",
    reply: messageSchema,
    async handle({ cluster, path: { template, disk_id } }) {
      await removeTemplateDisk(cluster, template, disk_id);
      return { message: `Removed the disk ${disk_id} from the storage template "${template}".` };
    },
  }),
];
