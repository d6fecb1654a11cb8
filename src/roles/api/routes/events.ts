/** Events, as a stream or as a list. */

import { z } from "@hono/zod-openapi";
import { mayActAs } from "../../../model/values/role.ts";
import { KEPT_EVENTS, type KeptEvent } from "../events/feed.ts";
import { eventStream } from "../events/stream.ts";
import { SUBJECTS } from "../events/subjects.ts";
import { eventReplySchema } from "../replies/event.ts";
import { route } from "../request/route.ts";

const LISTED_BY_DEFAULT = 50;

export const eventRoutes = [
  route({
    method: "get",
    path: "/events",
    role: "viewer",
    summary: "Send each change as a server-sent event, or list the recent ones",
    params: {
      type: z.array(z.enum(SUBJECTS.map(({ type }) => type))).optional().describe("Only events of these types"),
      name: z.string().optional().describe("Only events with this name or key"),
      after: z.string().optional().describe("The id to go on after. The header Last-Event-ID overrides it"),
      count: z.int().min(0).max(KEPT_EVENTS).optional()
        .describe(`Without an id, begin this many events back: 0 for a stream, ${LISTED_BY_DEFAULT} for a list`),
      follow: z.boolean().default(true).describe("False gives a JSON list of the recent events"),
    },
    reply: z.array(eventReplySchema),
    handle({ cluster, server: { feed }, params: { type = [], name, after, count, follow }, role, request, hold }) {
      const wants = (event: KeptEvent): boolean =>
        mayActAs(role, event.role) && (type.length === 0 || type.includes(event.type)) &&
        (!name || event.name === name || event.key === name);
      const id = request.headers.get("Last-Event-ID") || after;
      let { position, isExact } = id ? feed.positionAfter(id) : { position: feed.end, isExact: false };
      for (let left = id ? 0 : count ?? (follow ? 0 : LISTED_BY_DEFAULT); left > 0 && position > feed.start;) {
        if (wants(feed.at(--position))) left--;
      }
      if (follow) return eventStream(feed, cluster.clock, { position, resumed: isExact, wants, hold });
      const events = Array.from({ length: feed.end - position }, (_, index) => feed.at(position + index)).filter(wants);
      const headers = { "Content-Type": "application/json" };
      return new Response(`[${events.map(({ json }) => json).join()}]`, { headers });
    },
  }),
];
