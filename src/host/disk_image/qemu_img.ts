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

function address(access: CephAccess, { pool, name, format }: StoredImage): string {
  const file = { driver: "rbd", pool, image: name, conf: access.configFile, user: access.user };
  // A second guard: whatever the image says, it gets no backing file.
  const backing = ["qcow2", "qed", "vmdk"].includes(format) ? { backing: null } : {};
  return `json:${JSON.stringify({ driver: format, file, ...backing })}`;
}

/** What "qemu-img check" exits with for a sound image, one that only wastes space, and a format that has no check. */
const SOUND = [0, 3, 63];

async function qemuImg(access: CephAccess, args: string[], goodCodes = [0]): Promise<string> {
  const { code, stdout, stderr } = await tryProgram("qemu-img", args, {
    env: programEnvironment(access),
    timeoutMs: DAY_MS,
  });
  if (goodCodes.includes(code)) return stdout;
  const problem = stderr.trim().split("\n").at(-1)?.replace(/^qemu-img: (Could not open 'json:.*}': )?/, "");
  if (/timed out|No space|quota/.test(stderr)) {
    throw new Refusal("failed", `Cannot convert the image: ${problem}. The pool is full, or Ceph does not answer.`);
  }
  throw new Refusal("invalid", `The image is damaged or cut short: ${problem || stdout.trim()}. Get a whole copy.`);
}

/** Returns the size of the disk inside. A conversion alone would read whatever is missing from the file as zeros. */
export async function checkImage(access: CephAccess, image: StoredImage): Promise<number> {
  await qemuImg(access, ["check", address(access, image)], SOUND);
  const output = await qemuImg(access, ["info", "--output=json", address(access, image)]);
  return z.object({ "virtual-size": z.number() }).parse(JSON.parse(output))["virtual-size"];
}

/** Unpacks an image into a blank volume of the same pool, and leaves its holes unwritten. */
export async function convertImage(
  access: CephAccess,
  image: StoredImage,
  target: string,
): Promise<void> {
  const output = address(access, { pool: image.pool, name: target, format: "raw" });
  const options = ["-n", "--target-is-zero", "-W", "-m", "16", "-t", "none", "-T", "none", "-S", "64k"];
  await qemuImg(access, ["convert", ...options, address(access, image), output]);
}
