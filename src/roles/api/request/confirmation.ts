/** Refuses a request to destroy data unless it is confirmed. */

import { CONFIRMATION } from "../../../protocol/specs/parts.ts";
import { BadParams } from "./params.ts";

export function requireConfirmation(params: Partial<Record<keyof typeof CONFIRMATION, string>>): void {
  if (params["yes-i-really-mean-it"] !== undefined) return;
  throw new BadParams({ "yes-i-really-mean-it": "It is missing. This destroys data, so give it, with any value." });
}
