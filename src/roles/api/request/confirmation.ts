/** The parameter that a request to destroy data must carry. It only has to be present. */

import { z } from "@hono/zod-openapi";
import { BadParams } from "./params.ts";

export const CONFIRMATION = {
  "yes-i-really-mean-it": z.string().optional().describe("Required, with any value"),
};

export function requireConfirmation(params: Partial<Record<keyof typeof CONFIRMATION, string>>): void {
  if (params["yes-i-really-mean-it"] !== undefined) return;
  throw new BadParams({ "yes-i-really-mean-it": "It is missing. This destroys data, so give it, with any value." });
}
