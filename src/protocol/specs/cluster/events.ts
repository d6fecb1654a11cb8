/** Events, as a stream or as a list. */

import { z } from "@hono/zod-openapi";
import { eventReplySchema, eventTypeSchema } from "../../replies/event.ts";
import { spec } from "../../spec.ts";

/** How many an API keeps. */
export const KEPT_EVENTS = 5000;
export const LISTED_BY_DEFAULT = 50;

export const eventSpecs = [
  spec({
    id: "event.list",
    method: "get",
    path: "/events",
    role: "viewer",
    summary: "Send each change as a server-sent event, or list the recent ones",
    params: {
      type: z.array(eventTypeSchema).optional().describe("Only events of these types"),
      name: z.string().optional().describe("Only events with this name or key"),
      after: z.string().optional().describe("The id to go on after. The header Last-Event-ID overrides it"),
      count: z.int().min(0).max(KEPT_EVENTS).optional()
        .describe(`Without an id, begin this many events back: 0 for a stream, ${LISTED_BY_DEFAULT} for a list`),
      follow: z.boolean().default(true).describe("False gives a JSON list of the recent events"),
    },
    reply: z.array(eventReplySchema),
  }),
] as const;
