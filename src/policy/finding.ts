/** Something that is wrong at this moment. The primary turns findings into faults. */

import type { Fault } from "../model/records/fault.ts";

export type Finding = Pick<Fault, "id" | "message" | "healthDelta">;

export const faultId = (parts: readonly string[]): string => parts.join("_").toUpperCase();

export function finding(idParts: readonly string[], healthDelta: number, message: string): Finding {
  return { id: faultId(idParts), healthDelta, message };
}
