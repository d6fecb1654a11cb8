/** The catalogue's entries on the wire. */

import { z } from "@hono/zod-openapi";
import type { CatalogueView } from "../../../store/catalogue.ts";
import { type Document, type NetworkTemplate, type Profile, PROFILE_TYPES } from "../../../model/catalogue/entries.ts";
import type { StorageTemplate, SystemTemplate } from "../../../model/catalogue/entries.ts";
import { mayActAs, type Role } from "../../../model/values/role.ts";

/** Stands for text that may hold passwords. */
const HIDDEN = "(hidden: it needs the role admin)";
/** PVC's word for a profile's reference that is not set. */
export const UNSET = "N/A";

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

export async function systemTemplateReply(template: SystemTemplate, view: CatalogueView): Promise<SystemTemplateReply> {
  return {
    id: template.id,
    name: template.name,
    vcpu_count: template.vcpus,
    vram_mb: template.memoryMiB,
    serial: template.serial,
    vnc: template.vnc,
    vnc_bind: template.vncBind,
    node_limit: template.nodeLimit.join() || null,
    node_selector: template.selector,
    node_autostart: template.autostart,
    migration_method: template.migrationMethod,
    migration_max_downtime: template.maxDowntimeMs,
    ova: template.ova === null ? null : (await view.get("ova", template.ova))?.id ?? null,
  };
}

export function networkTemplateReply({ id, name, macTemplate, networks }: NetworkTemplate): NetworkTemplateReply {
  const replies = networks.map((network) => ({ id: network.id, network_template: id, vni: network.vni }));
  return { id, name, mac_template: macTemplate, ova: null, networks: replies };
}

export function storageTemplateReply({ id, name, disks }: StorageTemplate): StorageTemplateReply {
  const replies = disks.map((disk) => ({
    id: disk.id,
    storage_template: id,
    pool: disk.pool,
    disk_id: disk.diskId,
    source_volume: disk.sourceVolume,
    disk_size_gb: disk.sizeGiB,
    mountpoint: disk.mountpoint,
    filesystem: disk.filesystem,
    filesystem_args: disk.filesystemArgs.join(" "),
  }));
  return { id, name, ova: null, disks: replies };
}

export function documentReply(kind: DocumentKind, { id, name, text }: Document, role: Role): DocumentReply {
  return { id, name, [kind]: text === "" || mayActAs(role, "admin") ? text : HIDDEN };
}

export function profileReply(profile: Profile, role: Role): ProfileReply {
  const shown = profile.arguments.map((arg) => mayActAs(role, "admin") ? arg : `${arg.split("=")[0]}=${HIDDEN}`);
  return {
    id: profile.id,
    name: profile.name,
    type: profile.type,
    system_template: profile.systemTemplate,
    network_template: profile.networkTemplate ?? UNSET,
    storage_template: profile.storageTemplate ?? UNSET,
    userdata: profile.userdata ?? UNSET,
    script: profile.script ?? UNSET,
    ova: profile.ova ?? UNSET,
    arguments: shown.length > 0 ? shown : [""],
  };
}
