/** What the requests of one API process share. */

import type { Cluster } from "../../../cluster/cluster.ts";
import { Gate } from "../access/gate.ts";
import { OpenStreams } from "../access/open_streams.ts";
import { AuditWriter } from "../audit/writer.ts";
import { EventFeed } from "../events/feed.ts";
import { SUBJECTS } from "../events/subjects.ts";
import { Waits } from "./waits.ts";

export interface Server {
  gate: Gate;
  streams: OpenStreams;
  waits: Waits;
  feed: EventFeed;
  auditWriter: AuditWriter;
}

export function startServer(cluster: Cluster): Server {
  const gate = new Gate(cluster);
  return {
    gate,
    streams: new OpenStreams(gate),
    waits: new Waits(),
    feed: new EventFeed(cluster, SUBJECTS),
    auditWriter: new AuditWriter(cluster),
  };
}
