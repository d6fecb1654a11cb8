/** The ways to name where an OSD goes. */

import { Refusal } from "../refusal.ts";
import { parseSize } from "../values/size.ts";

export type DeviceSpec =
  | { kind: "path"; path: string }
  /** The `index`-th disk of this make and size, which stays right when the kernel names disks in another order. */
  | { kind: "detect"; model: string; sizeBytes: number; index: number }
  /** A new sparse file, for trials. */
  | { kind: "file"; path: string; sizeBytes: number };

export interface Disk {
  path: string;
  sizeBytes: number;
  /** Its vendor and model. */
  description: string;
}

/** A disk's label is only near its real size. */
const SIZE_TOLERANCE = 0.02;
const MIN_FILE_BYTES = 2 ** 30;

export function parseDeviceSpec(text: string): DeviceSpec {
  const refuse = (advice: string) =>
    new Refusal("invalid", `${JSON.stringify(text)} does not name a device. ${advice}.`);
  if (/\p{Cc}/u.test(text)) throw refuse("Take the control character out");
  if (text.startsWith("detect:")) {
    const [, model, amount, unit = "", binary, index] =
      /^detect:([^:]+):(\d+(?:\.\d+)?)([MGTP])(i)?B?:(\d+)$/i.exec(text) ?? [];
    if (!model) throw refuse("Give detect:NAME:SIZE:INDEX, such as detect:INTEL:960GB:0");
    // Disks are sold in powers of 1000.
    const sizeBytes = Number(amount) * (binary ? 1024 : 1000) ** ("MGTP".indexOf(unit.toUpperCase()) + 2);
    return { kind: "detect", model, sizeBytes, index: Number(index) };
  }
  if (text.startsWith("file:")) {
    const [, path, size] = /^file:(\/.*[^/]):([^:]+)$/.exec(text) ?? [];
    if (!path || !size || parseSize(size) < MIN_FILE_BYTES) {
      throw refuse("Give file:/PATH:SIZE, with a size of 1G or more");
    }
    return { kind: "file", path, sizeBytes: parseSize(size) };
  }
  if (!text.startsWith("/dev/")) throw refuse("Give a path such as /dev/sdb, or detect:NAME:SIZE:INDEX");
  return { kind: "path", path: text };
}

/** `disks` are in the order of the host's buses. */
export function detectDisk(spec: Extract<DeviceSpec, { kind: "detect" }>, disks: readonly Disk[]): Disk {
  const matches = disks.filter(({ description, sizeBytes }) =>
    description.toLowerCase().includes(spec.model.toLowerCase()) &&
    Math.abs(sizeBytes - spec.sizeBytes) <= SIZE_TOLERANCE * spec.sizeBytes
  );
  const found = matches[spec.index];
  if (found) return found;
  const all = disks.map(({ path, description, sizeBytes }) =>
    `${path} (${description}, ${Math.round(sizeBytes / 1e9)}GB)`
  );
  throw new Refusal(
    "invalid",
    `${matches.length} disks have "${spec.model}" in their name and that size, so none has the index ${spec.index}, ` +
      `which counts from 0. The host has: ${all.join(", ") || "no disk"}.`,
  );
}
