/** Ceph's reasons to say no. A connection puts "Cannot …" before them. */

import { Refusal } from "../../../src/model/refusal.ts";

export const missing = (problem = "No such file or directory"): Refusal => new Refusal("missing", problem);
export const invalid = (problem: string): Refusal => new Refusal("invalid", problem);
export const noRoom = (): Refusal => new Refusal("failed", "The pool is full", { code: "no-room" });

export function worded(action: string, { kind, code, message }: Refusal): Refusal {
  return new Refusal(kind, `Cannot ${action}: ${message}.`, { code });
}
