/** Sizes in bytes, as people write and read them. Units are powers of 1024. */

import { Refusal } from "../refusal.ts";

const UNITS = ["B", "K", "M", "G", "T", "P"];

/** Reads `1048576`, `512M`, `1.5GB` or `20 GiB`. */
export function parseSize(text: string): number {
  const match = /^(\d+(?:\.\d*)?|\.\d+)\s*(?:([KMGTP])(?:i?B|i)?|B)?$/i.exec(text.trim());
  const bytes = match ? Math.ceil(Number(match[1]) * 1024 ** UNITS.indexOf(match[2]?.toUpperCase() ?? "B")) : NaN;
  if (!Number.isSafeInteger(bytes)) {
    throw new Refusal("invalid", `"${text}" is not a size. Give bytes, or a number with K, M, G, T or P, such as 20G.`);
  }
  return bytes;
}

/** Rounded up, in the smallest unit that keeps the number under 10000: 4 GiB is `4096M`. */
export function formatSize(bytes: number): string {
  let power = 0;
  while (power < UNITS.length - 1 && Math.ceil(bytes / 1024 ** power) >= 10_000) power++;
  return `${Math.ceil(bytes / 1024 ** power)}${UNITS[power]}`;
}
