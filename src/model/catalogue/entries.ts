/** What the provisioner's catalogue holds. Entries name each other, and are never renamed. */

import { z } from "zod";
import { systemSchema } from "../hardware/hardware.ts";
import { MIGRATION_METHODS } from "../records/vm.ts";
import { SELECTORS } from "../values/selector.ts";

/** `id` is unique in its kind, and is only shown. */
const identity = { id: z.number().int().positive(), name: z.string() };

const systemTemplateSchema = z.looseObject({
  ...identity,
  vcpus: z.number(),
  memoryMiB: z.number(),
  serial: z.boolean(),
  vnc: z.boolean(),
  vncBind: z.string().nullable(),
  /** Empty allows every node. */
  nodeLimit: z.array(z.string()),
  selector: z.enum(SELECTORS).nullable(),
  autostart: z.boolean(),
  migrationMethod: z.enum(MIGRATION_METHODS).nullable(),
  maxDowntimeMs: z.number().nullable(),
  /** Only what has been chosen. */
  hardware: systemSchema.partial().optional(),
  /** The OVA whose upload made it. */
  ova: z.string().nullable(),
});

const templateNetworkSchema = z.looseObject({
  id: identity.id,
  /** Digits, or the name of a system network. */
  vni: z.string(),
});

const networkTemplateSchema = z.looseObject({
  ...identity,
  /** Null gives random addresses. */
  macTemplate: z.string().nullable(),
  /** In the order of the VM's interfaces. */
  networks: z.array(templateNetworkSchema),
});

const templateDiskSchema = z.looseObject({
  id: identity.id,
  /** The guest's name for it, such as `sda`. */
  diskId: z.string(),
  pool: z.string(),
  /** A volume of `pool` to clone. Such a disk has no size, filesystem or mountpoint; any other has a size. */
  sourceVolume: z.string().nullable(),
  sizeGiB: z.number().nullable(),
  filesystem: z.string().nullable(),
  /** As the user gave them, such as `-L=root`. */
  filesystemArgs: z.array(z.string()),
  /** An absolute path, or `swap`. */
  mountpoint: z.string().nullable(),
});

const storageTemplateSchema = z.looseObject({
  ...identity,
  /** Sorted by `diskId`. */
  disks: z.array(templateDiskSchema),
});

/** User data, or a script. */
const documentSchema = z.looseObject({ ...identity, text: z.string() });

const ovaVolumeSchema = z.looseObject({
  pool: z.string(),
  volume: z.string(),
  /** Of the bytes in the volume, such as `raw`. */
  format: z.string(),
  diskId: z.string(),
  /** The disk as the guest sees it. */
  sizeBytes: z.number(),
});

const ovaSchema = z.looseObject({ ...identity, ovf: z.string(), volumes: z.array(ovaVolumeSchema) });

export const PROFILE_TYPES = ["provisioner", "ova"] as const;

const profileSchema = z.looseObject({
  ...identity,
  type: z.enum(PROFILE_TYPES),
  systemTemplate: z.string(),
  networkTemplate: z.string().nullable(),
  storageTemplate: z.string().nullable(),
  userdata: z.string().nullable(),
  script: z.string().nullable(),
  /** Set exactly when the type is `ova`. */
  ova: z.string().nullable(),
  /** Each is `key=value`. */
  arguments: z.array(z.string()),
});

/** A kind comes after every kind that it can name. */
export const ENTRY_SCHEMAS = {
  ova: ovaSchema,
  systemTemplate: systemTemplateSchema,
  networkTemplate: networkTemplateSchema,
  storageTemplate: storageTemplateSchema,
  userdata: documentSchema,
  script: documentSchema,
  profile: profileSchema,
};

export type EntryKind = keyof typeof ENTRY_SCHEMAS;
export type Entry<Kind extends EntryKind> = z.output<typeof ENTRY_SCHEMAS[Kind]>;

/** What makes an entry: the catalogue gives the id. Fields of newer releases are left out, since `Omit` would hide the rest. */
export type Draft<Stored> = { [Key in keyof Stored as string extends Key ? never : Exclude<Key, "id">]: Stored[Key] };

export type SystemTemplate = Entry<"systemTemplate">;
export type NetworkTemplate = Entry<"networkTemplate">;
export type TemplateNetwork = z.output<typeof templateNetworkSchema>;
export type StorageTemplate = Entry<"storageTemplate">;
export type TemplateDisk = z.output<typeof templateDiskSchema>;
export type Document = z.output<typeof documentSchema>;
export type Ova = Entry<"ova">;
export type OvaVolume = z.output<typeof ovaVolumeSchema>;
export type Profile = Entry<"profile">;

export const ENTRY_KINDS = Object.keys(ENTRY_SCHEMAS) as EntryKind[];

export const KIND_NOUNS: Record<EntryKind, string> = {
  ova: "OVA",
  systemTemplate: "system template",
  networkTemplate: "network template",
  storageTemplate: "storage template",
  userdata: "user data",
  script: "script",
  profile: "profile",
};

/** The name of the user data and of the script that every catalogue has, and that do nothing. */
export const EMPTY = "empty";

export function isBuiltIn(kind: EntryKind, name: string): boolean {
  return name === EMPTY && (kind === "userdata" || kind === "script");
}
