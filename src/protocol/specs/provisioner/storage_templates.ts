/** The provisioner's storage templates. */

import { z } from "@hono/zod-openapi";
import { storageTemplateSchema, templateDiskSchema } from "../../replies/catalogue.ts";
import { messageSchema } from "../../replies/message.ts";
import { spec } from "../../spec.ts";
import { entrySpecs, LIKE_PARAMS } from "./entries.ts";

const newDisk = {
  pool: z.string().describe("The pool of its volume"),
  source_volume: z.string().optional().describe("A volume of that pool to clone, in place of a size"),
  disk_size: z.int().optional().describe("GiB"),
  filesystem: z.string().optional().describe("Such as ext4, xfs or swap"),
  filesystem_arg: z.array(z.string()).default([]).describe("For mkfs, such as -L=root"),
  mountpoint: z.string().optional().describe("Where a script finds it mounted"),
};

const template = entrySpecs(
  "provisioner.storage-template",
  "storageTemplate",
  "/provisioner/template/storage",
  "template",
);

export const storageTemplateSpecs = [
  ...template.readAndAdd(storageTemplateSchema, {}),
  template.remove,
  spec({
    id: "provisioner.storage-template.disk.list",
    method: "get",
    path: "/provisioner/template/storage/{template}/disk",
    role: "viewer",
    summary: "List a storage template's disks",
    params: LIKE_PARAMS,
    stateless: true,
    reply: z.array(templateDiskSchema),
  }),
  spec({
    id: "provisioner.storage-template.disk.add",
    method: "post",
    path: "/provisioner/template/storage/{template}/disk",
    role: "admin",
    summary: "Add a disk to a storage template",
    params: { disk_id: z.string().describe("The guest's name for it, such as sda"), ...newDisk },
    reply: messageSchema,
  }),
  spec({
    id: "provisioner.storage-template.disk.get",
    method: "get",
    path: "/provisioner/template/storage/{template}/disk/{disk_id}",
    role: "viewer",
    summary: "Show a disk of a storage template",
    stateless: true,
    reply: templateDiskSchema,
  }),
  spec({
    id: "provisioner.storage-template.disk.add-by-path",
    method: "post",
    path: "/provisioner/template/storage/{template}/disk/{disk_id}",
    role: "admin",
    summary: "Add a disk to a storage template",
    params: newDisk,
    reply: messageSchema,
  }),
  spec({
    id: "provisioner.storage-template.disk.remove",
    method: "delete",
    path: "/provisioner/template/storage/{template}/disk/{disk_id}",
    role: "admin",
    summary: "Remove a disk from a storage template",
    reply: messageSchema,
  }),
] as const;
