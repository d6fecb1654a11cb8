/** Refusals on the wire: in the reply to a request, and in a task that has failed. */

import { z } from "@hono/zod-openapi";

const effect = z.string().describe(`It completes "… to …", as in "go ahead anyway"`);

export const remedySchema = z.discriminatedUnion("type", [
  z.object({ type: z.literal("parameter"), name: z.string().describe("Ask again with this set to true"), effect }),
  z.object({
    type: z.literal("operation"),
    id: z.string().describe("The operationId to call"),
    path: z.record(z.string(), z.string()).describe("The values of its path's placeholders"),
    effect,
  }),
]).openapi("Remedy");

export const refusalSchema = z.object({
  code: z.string().describe("For programs. A code is never renamed, but there may be new ones"),
  reason: z.string().describe("For people, without the remedy"),
  remedy: remedySchema.optional(),
});

export const errorSchema = z.object({
  message: z.union([z.string(), z.record(z.string(), z.string())])
    .describe("The reason and the remedy in words or, for bad parameters, the problem of each"),
  ...refusalSchema.shape,
  unknown_route: z.literal(true).optional(),
}).openapi("Error");

export type RefusalReply = z.infer<typeof refusalSchema>;
export type ErrorReply = z.infer<typeof errorSchema>;
