/** Why a VM last moved or stopped, on the wire. */

import { z } from "@hono/zod-openapi";

const causeSchema = z.object({ time: z.string().describe("ISO 8601"), reason: z.string() });

export const vmHistorySchema = z.object({
  name: z.string(),
  last_move: causeSchema.extend({ from: z.string(), to: z.string() }).nullable(),
  last_stop: causeSchema.nullable(),
}).openapi("VmHistory");

export type VmHistoryReply = z.infer<typeof vmHistorySchema>;
