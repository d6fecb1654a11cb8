/** Faults on the wire. */

import type { Fault } from "../../../model/records/fault.ts";
import type { FaultReply } from "../../../protocol/replies/fault.ts";

/** `YYYY-MM-DD HH:MM:SS`, in this node's time zone. */
function localTime(unixMs: number): string {
  return new Date(unixMs - new Date(unixMs).getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace("T", " ");
}

export function faultReply(fault: Fault): FaultReply {
  return {
    id: fault.id,
    last_reported: localTime(fault.lastAtMs),
    first_reported: localTime(fault.firstAtMs),
    acknowledged_at: fault.acknowledgedAtMs === null ? "" : localTime(fault.acknowledgedAtMs),
    status: fault.acknowledgedAtMs === null ? "new" : "ack",
    health_delta: fault.healthDelta,
    message: fault.message,
    resolved_at: fault.resolvedAtMs === null ? undefined : localTime(fault.resolvedAtMs),
  };
}
