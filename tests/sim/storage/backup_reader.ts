/** Decodes a backup as Ceph's developer guide describes its files, with none of the product's code. */

import type { Buffer } from "node:buffer";
import { BLOCK_BYTES } from "../../twins/ceph/content.ts";
import type { FilesTwin } from "../../twins/files.ts";
import { stampOf, stampsOf, type State, stateWith } from "./states.ts";

export const BACKUP_PATH = "/backups";

export interface Backup {
  vmUuid: string;
  /** By `pool/name`, in the order of the VM's disks. */
  states: Map<string, State>;
}

/** An image file's first diff holds all its data, and a diff file has only one. */
function applyDiff(file: Buffer, stamps: number[]): State {
  const banner = /rbd diff v([12])\n/.exec(file.toString("latin1", 0, 400));
  if (!banner) throw new Error("a file has no diff");
  let [at, blockCount] = [banner.index + banner[0].length, NaN];
  const number = (): number => Number(file.readBigUInt64LE((at += 8) - 8));
  for (let tag; (tag = String.fromCharCode(file.readUInt8(at++))) !== "e";) {
    if (banner[1] === "2") number();
    if (tag === "f" || tag === "t") at += 4 + file.readUInt32LE(at);
    else if (tag === "s") blockCount = number() / BLOCK_BYTES;
    else if (tag === "w" || tag === "z") {
      const [first, count] = [number() / BLOCK_BYTES, number() / BLOCK_BYTES];
      for (let index = first; index < first + count; index++) {
        stamps[index] = tag === "z" ? 0 : stampOf(file.subarray(at, at += BLOCK_BYTES));
      }
    } else throw new Error(`a file has the unknown record "${tag}"`);
  }
  return stateWith(stamps, blockCount);
}

/** Throws if it, or a backup that it is an increment of, is missing or cut short. */
export function readBackup(files: FilesTwin, vm: string, name: string): Backup {
  const bytesOf = (file: string): Buffer => {
    const bytes = files.bytesOf(`${BACKUP_PATH}/${vm}/${name}/${file}`);
    if (!bytes) throw new Error(`${vm}/${name}/${file} is missing`);
    return bytes;
  };
  const manifest = JSON.parse(bytesOf("pvcbackup.json").toString());
  const states = new Map<string, State>();
  for (const [file] of manifest.backup_files) {
    const [, pool, volumeName, kind] = /^pvcdisks\/(\w+)\.(.+)\.(\w+)$/.exec(file)!;
    const volume = `${pool}/${volumeName}`;
    const base = kind === "rbdimg" ? "" : readBackup(files, vm, manifest.incremental_parent).states.get(volume);
    if (base === undefined) throw new Error(`the parent of ${vm}/${name} lacks ${volume}`);
    states.set(volume, applyDiff(bytesOf(file), stampsOf(base)));
  }
  return { vmUuid: manifest.vm_detail.uuid, states };
}

/** Every entry of every VM's directory, also those that are no backup yet. */
export function backupEntries(files: FilesTwin): { vm: string; name: string }[] {
  return files.namesIn(BACKUP_PATH).flatMap((vm) =>
    files.namesIn(`${BACKUP_PATH}/${vm}`).map((name) => ({ vm, name }))
  );
}
