/** Finds a backup on disk, with the backups that it is an increment of. */

import { createHash } from "node:crypto";
import { z } from "zod";
import type { Files } from "../../host/files/files.ts";
import {
  BACKUP_FORMAT,
  CHECKSUMS,
  type FileKind,
  filesIn,
  type Layout,
  type Manifest,
  manifestSchema,
  parseChecksums,
  volumeFile,
} from "../../model/backup/manifest.ts";
import { createdAtMsIn, isSameInstant, type VmDetail, xmlIn } from "../../model/backup/vm_detail.ts";
import { listOfState } from "../../model/domain/firmware.ts";
import { readDomain } from "../../model/domain/read.ts";
import { messageOf, NewerFormat, Refusal } from "../../model/refusal.ts";
import { decodeText } from "../../model/text/decode.ts";
import { checkName } from "../../model/values/names.ts";

export interface Stored {
  layout: Layout;
  name: string;
  path: string;
  snapshot: string;
  parent: string | null;
  manifest: Manifest;
  detail: VmDetail;
  /** As of the snapshot or, if that cannot be worked out, as of the backup. */
  xml: string;
  isXmlExact: boolean;
  /** By `pool/name`. */
  files: Map<string, { path: string; kind: FileKind }>;
  /** Undefined for one that PVC wrote. */
  sums: Map<string, string> | undefined;
}

export function damaged({ layout, path }: Pick<Stored, "layout" | "path">, problem: string): Refusal {
  return new Refusal("invalid", `The ${layout.noun} ${path} is damaged: ${problem}. Use another.`);
}

function checkFormat({ layout, path }: Pick<Stored, "layout" | "path">, manifest: unknown): void {
  const format = Object(manifest).format_version;
  if (!(format > BACKUP_FORMAT)) return;
  const problem = `is in format ${format}, and this release reads up to ${BACKUP_FORMAT}`;
  throw new NewerFormat("invalid", `The ${layout.noun} ${path} ${problem}. Upgrade pvc.`);
}

function parseManifest(where: Pick<Stored, "layout" | "path">, bytes: Uint8Array): Manifest {
  try {
    const manifest: unknown = JSON.parse(decodeText(bytes, where.layout.manifest));
    checkFormat(where, manifest);
    return manifestSchema.parse(manifest);
  } catch (error) {
    if (error instanceof NewerFormat) throw error;
    const problem = error instanceof z.ZodError ? z.prettifyError(error).replaceAll(/\s+/g, " ") : "it is not JSON";
    throw damaged(where, `${where.layout.manifest} cannot be read (${problem})`);
  }
}

/** Reads the JSON file alone, and checks nothing. Undefined if there is none. */
export async function peekManifest(files: Files, layout: Layout, path: string): Promise<Manifest | undefined> {
  const bytes = await files.read(`${path}/${layout.manifest}`);
  return bytes && parseManifest({ layout, path }, bytes);
}

/** Those in a VM's directory that are not damaged. One in a newer format is refused: it may depend on any other. */
export async function manifestsIn(files: Files, layout: Layout, directory: string): Promise<Map<string, Manifest>> {
  const found = new Map<string, Manifest>();
  for (const name of (await files.namesIn(directory)).filter((name) => !name.startsWith(".")).sort()) {
    const manifest = await peekManifest(files, layout, `${directory}/${name}`).catch((error) =>
      error instanceof Refusal && !(error instanceof NewerFormat) ? undefined : Promise.reject(error)
    );
    if (manifest) found.set(name, manifest);
  }
  return found;
}

export async function noSuchBackup(files: Files, layout: Layout, directory: string, name: string): Promise<Refusal> {
  const names = [...(await manifestsIn(files, layout, directory)).keys()].slice(-10);
  const advice = names.length > 0 ? `It has ${names.join(", ")}` : "Check the path and the VM's name";
  return new Refusal("missing", `There is no ${layout.noun} "${name}" in ${directory}. ${advice}.`);
}

export async function loadStored(files: Files, layout: Layout, directory: string, name: string): Promise<Stored> {
  const path = `${directory}/${checkName(name, `name of a ${layout.noun}`)}`;
  const where = { layout, path };
  const bytes = await files.read(`${path}/${layout.manifest}`);
  if (!bytes) throw await noSuchBackup(files, layout, directory, name);
  // First, since a newer format may keep its checksums otherwise.
  const manifest = parseManifest(where, bytes);
  const sumsBytes = await files.read(`${path}/${CHECKSUMS}`);
  const sums = sumsBytes && parseChecksums(decodeText(sumsBytes, `${path}/${CHECKSUMS}`));
  if (sums && sums.get(layout.manifest) !== createHash("sha256").update(bytes).digest("hex")) {
    throw damaged(where, `${layout.manifest} does not match its checksum`);
  }
  const detail = manifest.vm_detail;
  if (manifest.checksums !== undefined && !sums) throw damaged(where, `${CHECKSUMS} is missing`);
  if (manifest.result === false || !detail) throw damaged(where, "it failed when it was made");
  const snapshot = layout.snapshotPrefix + name;
  const exactXml = xmlIn(detail, snapshot);
  const xml = exactXml ?? detail.xml;
  const volumeFiles: Stored["files"] = new Map();
  try {
    const { disks, stateVolumes } = readDomain(xml);
    const state = listOfState(stateVolumes).map((source) => ({ kind: "rbd", source, writable: true }));
    for (const { kind: type, source, writable } of [...disks, ...state]) {
      if (type !== "rbd" || source === undefined) continue;
      const kind = (["rbdimg", "rbddiff"] as const).find((k) =>
        filesIn(manifest).includes(volumeFile(layout, source, k))
      );
      if (kind) volumeFiles.set(source, { path: volumeFile(layout, source, kind), kind });
      else if (writable) throw new Error(`It has no file for the volume ${source}.`);
    }
  } catch (error) {
    throw new Refusal("invalid", `The ${layout.noun} ${path} is damaged. ${messageOf(error)} Use another.`);
  }
  const parent = manifest.incremental_parent || null;
  return {
    layout,
    name,
    path,
    snapshot,
    parent,
    manifest,
    detail,
    xml,
    isXmlExact: !!exactXml,
    files: volumeFiles,
    sums,
  };
}

/** A volume's files: a whole image, then each diff in turn. */
export interface VolumeChain {
  volume: string;
  links: Stored[];
}

export async function loadChains(files: Files, directory: string, newest: Stored): Promise<VolumeChain[]> {
  const parents = new Map<string, Stored>();
  const parentOf = async (child: Stored): Promise<Stored> => {
    if (child.parent === null) throw damaged(child, "it holds changes, and names no parent");
    const parent = parents.get(child.parent) ??
      await loadStored(files, child.layout, directory, child.parent).catch((error) => {
        throw new Refusal(
          "invalid",
          `${child.path} holds only the changes since "${child.parent}". ${messageOf(error)}`,
        );
      });
    if (!isSameInstant(createdAtMsIn(child.detail, parent.snapshot), createdAtMsIn(parent.detail, parent.snapshot))) {
      throw damaged(child, `it holds the changes since another snapshot "${parent.snapshot}" than ${parent.path} has`);
    }
    parents.set(child.parent, parent);
    return parent;
  };
  const chains: VolumeChain[] = [];
  for (const volume of newest.files.keys()) {
    const links = [newest];
    for (let link = newest; link.files.get(volume)?.kind === "rbddiff"; links.unshift(link)) {
      link = await parentOf(link);
      if (links.includes(link)) throw damaged(link, "it is its own ancestor");
      if (!link.files.has(volume)) throw damaged(link, `it has no file for the volume ${volume}`);
    }
    chains.push({ volume, links });
  }
  return chains;
}
