/** Turns the lists of PVC's provisioner, as its API gives them, into entries of the catalogue. */

import { z } from "zod";
import { type Draft, type Entry, type EntryKind, PROFILE_TYPES } from "../catalogue/entries.ts";
import { systemSchema } from "../hardware/hardware.ts";
import { MIGRATION_METHODS } from "../records/vm.ts";
import { Refusal } from "../refusal.ts";
import { SELECTORS } from "../values/selector.ts";
import { cleanText } from "../text/decode.ts";

const optional = z.string().nullish().transform((text) => !text || /^(None|none|N\/A)$/.test(text) ? null : text);
const words = (text: string | null, gap: RegExp): string[] => text?.split(gap).filter(Boolean) ?? [];
const named = z.looseObject({ id: z.number(), name: z.string() });
const rows = z.array(named).default([]);

const listsSchema = z.object({
  ova: rows,
  systemTemplate: rows,
  networkTemplate: rows,
  storageTemplate: rows,
  userdata: rows,
  script: rows,
  profile: rows,
});

/** By kind, the rows as PVC's API gives them. */
export type PvcCatalogue = z.infer<typeof listsSchema>;

export function readPvcCatalogue(text: string): PvcCatalogue {
  try {
    return listsSchema.parse(JSON.parse(text));
  } catch {
    throw new Refusal("invalid", "The provisioner's catalogue is not as PVC's API gives it. Fetch it again.");
  }
}

type Readers = { [Kind in EntryKind]: (row: unknown, all: PvcCatalogue) => Omit<Draft<Entry<Kind>>, "name"> };

const READERS: Readers = {
  ova(row) {
    const volume = z.object({
      pool: z.string(),
      volume_name: z.string(),
      volume_format: z.string(),
      disk_id: z.string(),
      disk_size_gb: z.number(),
    });
    const volumes = z.object({ volumes: z.array(volume) }).parse(row).volumes.map((one) => ({
      pool: one.pool,
      volume: one.volume_name,
      format: one.volume_format,
      diskId: one.disk_id,
      sizeBytes: one.disk_size_gb * 2 ** 30,
    }));
    return { ovf: "", volumes };
  },
  systemTemplate(row, { ova }) {
    const flag = z.boolean().nullish().transform(Boolean);
    const one = z.object({
      vcpu_count: z.number(),
      vram_mb: z.number(),
      serial: flag,
      vnc: flag,
      vnc_bind: optional,
      node_limit: optional,
      node_selector: optional.pipe(z.enum(SELECTORS).nullable()),
      node_autostart: flag,
      migration_method: optional.pipe(z.enum(MIGRATION_METHODS).nullable()),
      migration_max_downtime: z.number().nullish(),
      ova: z.number().nullish(),
    }).parse(row);
    const hardware = systemSchema.partial().parse(row);
    return {
      ...Object.keys(hardware).length > 0 && { hardware },
      vcpus: one.vcpu_count,
      memoryMiB: one.vram_mb,
      serial: one.serial,
      vnc: one.vnc,
      vncBind: one.vnc_bind,
      nodeLimit: words(one.node_limit, /[, ]+/),
      selector: one.node_selector,
      autostart: one.node_autostart,
      migrationMethod: one.migration_method,
      maxDowntimeMs: one.migration_max_downtime ?? null,
      ova: ova.find(({ id }) => id === one.ova)?.name ?? null,
    };
  },
  networkTemplate(row) {
    const network = z.object({ id: z.number().int().positive(), vni: z.union([z.string(), z.number()]) });
    const one = z.object({ mac_template: optional, networks: z.array(network) }).parse(row);
    return { macTemplate: one.mac_template, networks: one.networks.map(({ id, vni }) => ({ id, vni: String(vni) })) };
  },
  storageTemplate(row) {
    const disk = z.object({
      id: z.number().int().positive(),
      pool: z.string(),
      disk_id: z.string(),
      source_volume: optional,
      disk_size_gb: z.number().nullish(),
      mountpoint: optional,
      filesystem: optional,
      filesystem_args: optional,
    });
    const disks = z.object({ disks: z.array(disk) }).parse(row).disks.map((one) => ({
      id: one.id,
      diskId: one.disk_id,
      pool: one.pool,
      sourceVolume: one.source_volume,
      sizeGiB: one.disk_size_gb || null,
      filesystem: one.filesystem,
      filesystemArgs: words(one.filesystem_args, / +/),
      mountpoint: one.mountpoint,
    }));
    return { disks: disks.sort((one, other) => one.diskId < other.diskId ? -1 : 1) };
  },
  userdata: (row) => ({ text: cleanText(z.object({ userdata: z.string() }).parse(row).userdata) }),
  script: (row) => ({ text: cleanText(z.object({ script: z.string() }).parse(row).script) }),
  profile(row) {
    const one = z.object({
      type: z.enum(PROFILE_TYPES).default("provisioner"),
      system_template: optional.pipe(z.string("it needs a system template")),
      network_template: optional,
      storage_template: optional,
      userdata: optional,
      script: optional,
      ova: optional,
      arguments: z.array(z.string()).default([]),
    }).parse(row);
    return {
      type: one.type,
      systemTemplate: one.system_template,
      networkTemplate: one.network_template,
      storageTemplate: one.storage_template,
      userdata: one.userdata,
      script: one.script,
      ova: one.ova,
      arguments: one.arguments.filter(Boolean),
    };
  },
};

/** It has the id that it had in PVC. */
export function entryFromPvc(kind: EntryKind, row: z.infer<typeof named>, all: PvcCatalogue): Entry<EntryKind> {
  try {
    return { id: row.id, name: row.name, ...READERS[kind](row, all) };
  } catch (error) {
    if (!(error instanceof z.ZodError)) throw error;
    throw new Refusal("invalid", error.issues.map(({ path, message }) => `${path.join(".")}: ${message}.`).join(" "));
  }
}
