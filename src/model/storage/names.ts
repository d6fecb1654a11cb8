/** Names in Ceph: those that users choose, and those of the scratch volumes in which uploads and clones are built. */

import { checkName } from "../values/names.ts";
import { Refusal } from "../refusal.ts";

const SCRATCH_PREFIX = ".pvc-scratch-";

/** Stored in names, so that whoever finds a scratch volume knows how to clear it away. */
export interface Scratch {
  token: string;
  /**
   * `file`: an uploaded file, before its conversion. `new`: what will replace `volume`. `old`: `volume` itself, moved
   * aside. `copy`: release 1.1's clone of `volume`, which has a scratch snapshot meanwhile.
   */
  role: "file" | "new" | "old" | "copy";
  volume: string;
}

export const isScratch = (name: string): boolean => name.startsWith(SCRATCH_PREFIX);
export const scratchSnapshotName = (token: string): string => `${SCRATCH_PREFIX}${token}`;
export const scratchName = ({ token, role, volume }: Scratch): string => `${SCRATCH_PREFIX}${token}.${role}.${volume}`;

export function parseScratchName(name: string): Scratch | undefined {
  const match = isScratch(name) && /^([0-9a-f]+)\.(file|new|old|copy)\.(.+)$/s.exec(name.slice(SCRATCH_PREFIX.length));
  return match ? { token: match[1]!, role: match[2] as Scratch["role"], volume: match[3]! } : undefined;
}

/** Disks are made of whole sectors, and QEMU would hide a partial one or round the volume up. */
export function wholeSectors(sizeBytes: number): number {
  if (sizeBytes < 1) throw new Refusal("invalid", "A volume cannot be empty. Give a size such as 20G.");
  return Math.ceil(sizeBytes / 512) * 512;
}

/** Records and domain XML name a volume as `pool/name`. */
export function poolAndName(volume: string): [pool: string, name: string] {
  const [pool = "", ...rest] = volume.split("/");
  return [pool, rest.join("/")];
}

export function checkStorageName(name: string, what: "pool" | "volume" | "snapshot"): string {
  checkName(name, `${what} name`);
  let problem: string | undefined;
  if (name.includes("@")) problem = `Ceph reads "@" as the start of a snapshot's name`;
  else if (isScratch(name) || (what === "pool" && name.startsWith("."))) problem = "names that start so are reserved";
  if (problem) throw new Refusal("invalid", `"${name}" cannot be a ${what} name: ${problem}. Choose another.`);
  return name;
}
