/** qemu-img, reading and writing volumes, so that an image needs no room on any node's own disk. */

import { z } from "zod";
import type { ImageFormat } from "../../model/storage/disk_image.ts";
import { Refusal } from "../../model/refusal.ts";
import { type CephAccess, programEnvironment } from "../ceph/rados_ceph.ts";
import { tryProgram } from "../program.ts";

/** A volume that holds an image file. Check its start with `checkImageHead` first. */
export interface StoredImage {
  pool: string;
  name: string;
  format: ImageFormat;
}

const DAY_MS = 86_400_000;
const MEASURE_MS = 120_000;
/** Shorter runs of zeros are written like data. */
const HOLE_BYTES = 64 * 2 ** 10;

function address(access: CephAccess, { pool, name, format }: StoredImage): string {
  const file = { driver: "rbd", pool, image: name, conf: access.configFile, user: access.user };
  // A second guard: whatever the image says, it gets no backing file.
  const backing = ["qcow2", "qed", "vmdk"].includes(format) ? { backing: null } : {};
  return `json:${JSON.stringify({ driver: format, file, ...backing })}`;
}

/** What "qemu-img check" exits with for a sound image, one that only wastes space, and a format that has no check. */
const SOUND = [0, 3, 63];

async function qemuImg(
  access: CephAccess,
  args: string[],
  { goodCodes = [0], signal }: { goodCodes?: number[]; signal?: AbortSignal } = {},
): Promise<string> {
  const { code, stdout, stderr } = await tryProgram("qemu-img", args, {
    env: programEnvironment(access),
    timeoutMs: DAY_MS,
    signal,
  });
  if (goodCodes.includes(code)) return stdout;
  const problem = stderr.trim().split("\n").at(-1)?.replace(/^qemu-img: (Could not open 'json:.*}': )?/, "");
  if (/No space|quota/.test(stderr)) {
    throw new Refusal("failed", `Cannot convert the image: ${problem}. The pool is full.`, { code: "no-room" });
  }
  if (/timed out/.test(stderr)) {
    throw new Refusal("failed", `Cannot convert the image: ${problem}. The pool is full, or Ceph does not answer.`);
  }
  throw new Refusal("invalid", `The image is damaged or cut short: ${problem || stdout.trim()}. Get a whole copy.`);
}

async function diskBytesOf(access: CephAccess, image: StoredImage, signal?: AbortSignal): Promise<number> {
  const output = await qemuImg(access, ["info", "--output=json", address(access, image)], { signal });
  return z.object({ "virtual-size": z.number() }).parse(JSON.parse(output))["virtual-size"];
}

/** Returns the size of the disk inside. A conversion alone would read whatever is missing from the file as zeros. */
export async function checkImage(access: CephAccess, image: StoredImage, signal?: AbortSignal): Promise<number> {
  await qemuImg(access, ["check", address(access, image)], { goodCodes: SOUND, signal });
  return await diskBytesOf(access, image, signal);
}

const measureSchema = z.object({ required: z.number(), "fully-allocated": z.number() });

/**
 * The most that `convertImage` will write. Only the image's tables are read, so zeros that it stores as data count too.
 * If reading them takes too long, the whole disk counts.
 */
export async function dataBytesOf(access: CephAccess, image: StoredImage, signal?: AbortSignal): Promise<number> {
  const diskBytes = await diskBytesOf(access, image, signal);
  const patience = AbortSignal.timeout(MEASURE_MS);
  // Unlike "map", this prints two figures however many extents there are. They differ by the disk's holes.
  const args = ["measure", "--output=json", "-O", "qcow2", "-o", `cluster_size=${HOLE_BYTES}`, address(access, image)];
  try {
    const output = await qemuImg(access, args, { signal: AbortSignal.any(signal ? [signal, patience] : [patience]) });
    const sizes = measureSchema.parse(JSON.parse(output));
    const holeBytes = sizes["fully-allocated"] - sizes.required;
    return Math.min(diskBytes, Math.ceil(diskBytes / HOLE_BYTES) * HOLE_BYTES - holeBytes);
  } catch (error) {
    if (error !== patience.reason) throw error;
    return diskBytes;
  }
}

/**
 * Unpacks an image into a blank volume of the same pool, and leaves its holes unwritten. On a full pool qemu-img waits
 * for room, so the caller has to watch the pool. `signal` kills it, and it then counts as a watcher of both volumes,
 * with one client for each, until those are barred or for 30 s.
 */
export async function convertImage(
  access: CephAccess,
  image: StoredImage,
  target: string,
  signal?: AbortSignal,
): Promise<void> {
  const output = address(access, { pool: image.pool, name: target, format: "raw" });
  const options = ["-n", "--target-is-zero", "-W", "-m", "16", "-t", "none", "-T", "none", "-S", String(HOLE_BYTES)];
  await qemuImg(access, ["convert", ...options, address(access, image), output], { signal });
}
