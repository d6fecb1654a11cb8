/** What the specs of several subjects have in common. */

import { z } from "@hono/zod-openapi";
import { taskAcceptedSchema } from "../replies/task.ts";

export function flag(description: string): z.ZodDefault<z.ZodBoolean> {
  return z.boolean().default(false).describe(description);
}

export function optionalText(description: string): z.ZodOptional<z.ZodString> {
  return z.string().optional().describe(description);
}

export const overfill = flag("Go ahead although the pool could pass 80%");
export const retainSnapshot = z.boolean().default(true).describe("Keep its snapshots, for later increments");

/** The parameter that a request to destroy data must carry. It only has to be present. */
export const CONFIRMATION = { "yes-i-really-mean-it": optionalText("Required, with any value") };

export const AS_TASK = { status: 202, reply: taskAcceptedSchema } as const;
