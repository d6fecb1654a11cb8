/** Events, as a stream or as a list. */

import { mayActAs } from "../../../../model/values/role.ts";
import { LISTED_BY_DEFAULT } from "../../../../protocol/specs/cluster/events.ts";
import { eventJson, type KeptEvent } from "../../events/feed.ts";
import { eventStream } from "../../events/stream.ts";
import { implement } from "../../request/route.ts";

export const eventRoutes = [
  implement(
    "event.list",
    ({ cluster, server: { feed }, params: { type = [], name, after, count, follow }, role, request, trackStream }) => {
      const wants = (event: KeptEvent): boolean =>
        mayActAs(role, event.role) && (type.length === 0 || type.includes(event.type)) &&
        (!name || event.name === name || event.key === name);
      const id = request.headers.get("Last-Event-ID") || after;
      let { position, isExact } = id ? feed.positionAfter(id) : { position: feed.end, isExact: false };
      for (let left = id ? 0 : count ?? (follow ? 0 : LISTED_BY_DEFAULT); left > 0 && position > feed.start;) {
        if (wants(feed.at(--position))) left--;
      }
      if (follow) return eventStream(feed, cluster.clock, { position, resumed: isExact, role, wants, trackStream });
      const events = Array.from({ length: feed.end - position }, (_, index) => feed.at(position + index)).filter(wants);
      const headers = { "Content-Type": "application/json" };
      return new Response(`[${events.map((event) => eventJson(event, role)).join()}]`, { headers });
    },
  ),
];
