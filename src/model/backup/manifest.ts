/** The directory of a backup or of an exported snapshot: its names, its JSON file and its checksums. */

import { z } from "zod";
import { formatSize } from "../values/size.ts";
import { type VmDetail, vmDetailSchema } from "./vm_detail.ts";

export interface Layout {
  /** What users call one. */
  noun: "backup" | "export";
  manifest: string;
  folder: string;
  /** Before the directory's name, it gives the snapshot's. */
  snapshotPrefix: string;
}

export const BACKUP: Layout = {
  noun: "backup",
  manifest: "pvcbackup.json",
  folder: "pvcdisks",
  snapshotPrefix: "backup_",
};
export const EXPORT: Layout = { noun: "export", manifest: "snapshot.json", folder: "images", snapshotPrefix: "" };

/** Raised only for a change that an earlier release would misread. What PVC wrote has no number, and counts as 0. */
export const BACKUP_FORMAT = 1;

/** As `sha256sum` writes and checks it. */
export const CHECKSUMS = "SHA256SUMS";

export type FileKind = "rbdimg" | "rbddiff";

export function volumeFile({ folder }: Layout, volume: string, kind: FileKind): string {
  return `${folder}/${volume.replaceAll("/", ".")}.${kind}`;
}

const fileList = z.array(z.tuple([z.string(), z.unknown()])).nullish();

/** The keys of both layouts that are read. */
export const manifestSchema = z.looseObject({
  type: z.enum(["full", "incremental"]),
  incremental_parent: z.string().nullish(),
  result: z.boolean().optional(),
  vm_detail: vmDetailSchema.nullable(),
  backup_files: fileList,
  export_files: fileList,
  /** The name of the file of checksums. PVC writes none. */
  checksums: z.string().optional(),
});

export type Manifest = z.infer<typeof manifestSchema>;

export function filesIn(manifest: Manifest): string[] {
  return (manifest.backup_files ?? manifest.export_files ?? []).map(([path]) => path);
}

export interface Contents {
  /** Of the directory. */
  name: string;
  parent: string | null;
  detail: VmDetail;
  files: { path: string; fileBytes: number; volumeBytes: number }[];
  runtimeSeconds: number;
  retained: boolean;
  isAutomatic: boolean;
}

export function manifestOf(layout: Layout, contents: Contents): Record<string, unknown> {
  const { name, parent, detail, files, runtimeSeconds: runtime_secs } = contents;
  const totalBytes = files.reduce((sum, { fileBytes }) => sum + fileBytes, 0);
  const shared = {
    format_version: BACKUP_FORMAT,
    type: parent === null ? "full" : "incremental",
    incremental_parent: parent,
    checksums: CHECKSUMS,
  };
  const message = "Backup successful";
  if (layout === BACKUP) {
    return {
      ...shared,
      datestring: name,
      retained_snapshot: contents.retained,
      result: true,
      result_message: message,
      runtime_secs,
      vm_detail: detail,
      backup_files: files.map(({ path, volumeBytes }) => [path, formatSize(volumeBytes)]),
      backup_size_bytes: totalBytes,
    };
  }
  return {
    ...shared,
    snapshot_name: name,
    ...contents.isAutomatic && { result: true, message, datestring: name.slice(-14), runtime_secs },
    vm_detail: detail,
    export_files: files.map(({ path, fileBytes }) => [path, fileBytes]),
    export_size_bytes: totalBytes,
  };
}

export function checksumsText(sums: ReadonlyMap<string, string>): string {
  return [...sums].map(([path, sum]) => `${sum}  ${path}\n`).join("");
}

export function parseChecksums(text: string): Map<string, string> {
  return new Map(text.matchAll(/^([0-9a-f]{64}) [ *](.+)$/gm).map(([, sum = "", path = ""]) => [path, sum]));
}
