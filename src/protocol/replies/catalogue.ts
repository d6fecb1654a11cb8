/** The catalogue's entries on the wire. */

import { z } from "@hono/zod-openapi";
import { PROFILE_TYPES } from "../../model/catalogue/entries.ts";
import { systemSchema } from "../../model/hardware/hardware.ts";

const identity = { id: z.int(), name: z.string() };
const ova = z.int().nullable().describe("The id of the OVA whose upload made it");

export const systemTemplateSchema = z.object({
  ...identity,
  vcpu_count: z.int(),
  vram_mb: z.int(),
  serial: z.boolean(),
  vnc: z.boolean(),
  vnc_bind: z.string().nullable(),
  node_limit: z.string().nullable().describe("Node names, with commas"),
  node_selector: z.string().nullable(),
  node_autostart: z.boolean(),
  migration_method: z.string().nullable(),
  migration_max_downtime: z.int().nullable(),
  // PVC has no such settings, so they show only on a template that chooses them.
  ...systemSchema.partial().shape,
  ova,
}).openapi("SystemTemplate");

export const templateNetworkSchema = z.object({ id: z.int(), network_template: z.int(), vni: z.string() })
  .openapi("TemplateNetwork");

export const networkTemplateSchema = z.object({
  ...identity,
  mac_template: z.string().nullable(),
  ova,
  networks: z.array(templateNetworkSchema),
}).openapi("NetworkTemplate");

export const templateDiskSchema = z.object({
  id: z.int(),
  storage_template: z.int(),
  pool: z.string(),
  disk_id: z.string(),
  source_volume: z.string().nullable(),
  disk_size_gb: z.int().nullable(),
  mountpoint: z.string().nullable(),
  filesystem: z.string().nullable(),
  filesystem_args: z.string().describe("Joined by spaces"),
}).openapi("TemplateDisk");

export const storageTemplateSchema = z.object({ ...identity, ova, disks: z.array(templateDiskSchema) })
  .openapi("StorageTemplate");

export const documentSchemas = {
  userdata: z.object({ ...identity, userdata: z.string() }).openapi("Userdata"),
  script: z.object({ ...identity, script: z.string() }).openapi("Script"),
};

export const profileSchema = z.object({
  ...identity,
  type: z.enum(PROFILE_TYPES),
  system_template: z.string(),
  network_template: z.string(),
  storage_template: z.string(),
  userdata: z.string(),
  script: z.string(),
  ova: z.string(),
  arguments: z.array(z.string()).describe("Each is key=value; with none, it holds one empty string"),
}).openapi("Profile");

export type SystemTemplateReply = z.infer<typeof systemTemplateSchema>;
export type NetworkTemplateReply = z.infer<typeof networkTemplateSchema>;
export type StorageTemplateReply = z.infer<typeof storageTemplateSchema>;
export type TemplateDiskReply = z.infer<typeof templateDiskSchema>;
export type ProfileReply = z.infer<typeof profileSchema>;
export type DocumentKind = keyof typeof documentSchemas;
export type DocumentReply = { id: number; name: string } & Partial<Record<DocumentKind, string>>;
