/**
 * A TPM's two volumes. Each is blank, or has an ext4 file system with a stamp behind it. The one with the higher stamp
 * holds the TPM, so a snapshot, a backup or a mirror of the two needs no record to be read rightly.
 */

import { z } from "zod";
import type { Ceph } from "../../host/ceph/ceph.ts";
import type { OpenVolume } from "../../host/ceph/ceph_volumes.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { fill } from "../storage/copy.ts";

export const TPM_VOLUME_BYTES = 4 * 2 ** 20;
export const TPM_FILE_SYSTEM_BYTES = TPM_VOLUME_BYTES - 64 * 1024;
const BLOCK_BYTES = 4096;

const stampSchema = z.object({
  generation: z.int(),
  /** It has never been started, so the file system may be empty. */
  isNew: z.boolean(),
});

export type Stamp = z.infer<typeof stampSchema>;

/** The generation 0 holds no TPM. */
const UNSTAMPED: Stamp = { generation: 0, isNew: false };

function parseStamp(block: Uint8Array): Stamp {
  try {
    return stampSchema.parse(JSON.parse(new TextDecoder().decode(block).split("\n")[0] ?? ""));
  } catch {
    return UNSTAMPED;
  }
}

function stampBlock(stamp: Stamp): Uint8Array {
  const block = new Uint8Array(BLOCK_BYTES);
  new TextEncoder().encodeInto(`${JSON.stringify(stamp)}\n`, block);
  return block;
}

/** A stamp that has landed late on a wiped volume does not count. */
export async function readStamp(ceph: Ceph, volume: string): Promise<Stamp> {
  await using opened = await ceph.volumes.open(...poolAndName(volume), { readOnly: true });
  if (opened.sizeBytes < TPM_VOLUME_BYTES) return UNSTAMPED;
  const [head, tail] = await Promise.all([
    opened.read(0, BLOCK_BYTES),
    opened.read(TPM_FILE_SYSTEM_BYTES, BLOCK_BYTES),
  ]);
  return head.some((byte) => byte !== 0) ? parseStamp(tail) : UNSTAMPED;
}

/** The volume that holds the TPM, if one does. */
export async function findTpm(ceph: Ceph, volumes: readonly string[]): Promise<{ volume: string } & Stamp | undefined> {
  const stamped = await Promise.all(volumes.map(async (volume) => ({ volume, ...await readStamp(ceph, volume) })));
  const [best, other] = stamped.sort((a, b) => b.generation - a.generation);
  return best && best.generation > (other?.generation ?? 0) ? best : undefined;
}

export async function putStamp(opened: OpenVolume, stamp: Stamp): Promise<void> {
  await opened.write(TPM_FILE_SYSTEM_BYTES, stampBlock(stamp));
  await opened.flush();
}

export async function writeStamp(ceph: Ceph, volume: string, stamp: Stamp): Promise<void> {
  await using opened = await ceph.volumes.open(...poolAndName(volume));
  await putStamp(opened, stamp);
}

export function tpmContents(fileSystem: Uint8Array, stamp: Stamp): Uint8Array {
  const contents = new Uint8Array(TPM_VOLUME_BYTES);
  contents.set(fileSystem);
  contents.set(stampBlock(stamp), TPM_FILE_SYSTEM_BYTES);
  return contents;
}

/** Makes a small volume hold `contents`, and zeros after them. */
export async function rewrite(ceph: Ceph, volume: string, contents: Uint8Array = new Uint8Array()): Promise<void> {
  await using opened = await ceph.volumes.open(...poolAndName(volume));
  await opened.zero(0, opened.sizeBytes);
  await fill(opened, contents);
}
