/** A list of recent events. */

import type { EventReply } from "../../protocol/replies/event.ts";
import { ownLook, statusOf } from "../parts/badge.tsx";
import { moment } from "../parts/format.ts";
import { Empty } from "../parts/layout.tsx";
import { path } from "../router.ts";

function linkOf({ type, action, name, key }: EventReply): string | undefined {
  if (action === "deleted") return undefined;
  const links: Partial<Record<EventReply["type"], string>> = {
    vm: path`/vms/${name}`,
    node: path`/nodes/${name}`,
    task: path`/tasks/${key}`,
    network: path`/networks/${key}`,
  };
  return links[type];
}

function newsOf({ type, action, message, data }: EventReply): string {
  if (type === "task" && data) return statusOf(data);
  if (type === "vm" && action === "changed" && data) {
    return `${ownLook(data)[0].toLowerCase()} on ${data.node}${data.failed_reason && `: ${data.failed_reason}`}`;
  }
  return action === "changed" ? message : [action, message].filter(Boolean).join(": ");
}

export function EventList({ of }: { of: readonly EventReply[] }) {
  if (of.length === 0) return <Empty>Nothing has happened lately.</Empty>;
  return (
    <ol class="events">
      {of.map((event) => (
        <li key={event.id}>
          <time dateTime={event.time}>{moment(event.time)}</time>
          <span class="kind">{event.type === "vm" ? "VM" : event.type}</span>
          <span>
            {linkOf(event) ? <a href={linkOf(event)}>{event.name}</a> : <b>{event.name}</b>} {newsOf(event)}
          </span>
        </li>
      ))}
    </ol>
  );
}
