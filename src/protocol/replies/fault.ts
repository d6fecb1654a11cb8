/** Faults on the wire. */

import { z } from "@hono/zod-openapi";

export const faultReplySchema = z.object({
  id: z.string(),
  last_reported: z.string(),
  first_reported: z.string(),
  acknowledged_at: z.string(),
  status: z.enum(["new", "ack"]),
  health_delta: z.int(),
  message: z.string(),
  resolved_at: z.string().optional().describe("Present once the cause has gone"),
}).openapi("Fault");

export type FaultReply = z.infer<typeof faultReplySchema>;
