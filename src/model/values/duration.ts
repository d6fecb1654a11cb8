/** Lengths of time as users write them. */

import { Refusal } from "../refusal.ts";

const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800, y: 31_536_000 };
const MAX_YEARS = 100;

export function parseDurationMs(text: string): number {
  const [, count, unit = ""] = /^(\d+) ?([smhdwy])$/.exec(text.trim()) ?? [];
  const seconds = Number(count) * (UNIT_SECONDS[unit] ?? NaN);
  if (seconds > 0 && seconds <= MAX_YEARS * 31_536_000) return seconds * 1000;
  throw new Refusal(
    "invalid",
    `${JSON.stringify(text.slice(0, 40))} is not a length of time from 1s to ${MAX_YEARS}y. ` +
      "Give a whole number and one of s, m, h, d, w and y, such as 90d.",
  );
}
