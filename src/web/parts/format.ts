/** Figures and times for people. */

import { localTime } from "../../model/values/local_time.ts";

function scaled(value: number, base: number, units: readonly string[]): string {
  let power = 0;
  for (; Math.abs(value) >= base && power < units.length - 1; power++) value /= base;
  return `${Number(value.toFixed(value < 100 && power > 0 ? 1 : 0))} ${units[power]}`;
}

export const bytes = (count: number): string => scaled(count, 1024, ["B", "KiB", "MiB", "GiB", "TiB", "PiB"]);
export const mebibytes = (count: number): string => bytes(count * 2 ** 20);
export const kibibytes = (count: number): string => bytes(count * 1024);
export const bitRate = (count: number): string => scaled(count, 1000, ["bit/s", "kbit/s", "Mbit/s", "Gbit/s"]);

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function duration(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  if (seconds < 90) return `${seconds} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

/** `YYYY-MM-DD HH:MM:SS` in the browser's zone, without the date if that is today. */
export function moment(time: string | number): string {
  const [date, clock = ""] = localTime(time).split(" ");
  return localTime(Date.now()).startsWith(`${date} `) ? clock : `${date} ${clock}`;
}

/** PVC's replies have several words for a value that is not set. */
export function orDash(value: string | number | null | undefined): string {
  return [null, undefined, "", "None", "N/A"].includes(value as string) ? "–" : String(value);
}
