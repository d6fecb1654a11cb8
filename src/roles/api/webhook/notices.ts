/**
 * What the webhook has yet to hear. It follows from the records and from marks of what it has been told, and not from
 * events, so a fence is announced even when it is the old primary's own.
 */

import type { Fault } from "../../../model/records/fault.ts";
import type { NodeRecord } from "../../../model/records/node.ts";
import { FAULTS, NODES } from "../../../store/collections.ts";
import type { Reader } from "../../../store/transaction.ts";
import { faultReply } from "../replies/fault.ts";

export interface Notice {
  /** Once it is delivered, `mark` is stored under `key`. */
  key: string;
  mark: string;
  event: "fault.raised" | "fault.resolved" | "fence.failed" | "fence.done" | "fence.lifted";
  name: string;
  text: string;
  data: unknown;
}

/** The notices of one thing's latest episode so far, in order. */
export type Story = Notice[];

function faultStory(fault: Fault): Story {
  const { id, message, resolvedAtMs } = fault;
  const about = { key: `fault/${id}`, name: id, data: faultReply(fault) };
  const raised: Notice = { ...about, mark: "raised", event: "fault.raised", text: `Fault ${id}: ${message}` };
  if (resolvedAtMs === null) return [raised];
  return [raised, {
    ...about,
    mark: `resolved ${resolvedAtMs}`,
    event: "fault.resolved",
    text: `Fault ${id} is over.`,
  }];
}

function fenceStory({ name, fence: present, liftedFence }: NodeRecord): Story {
  const fence = present ?? liftedFence;
  if (!fence || fence.stray) return [];
  const notice = (event: Notice["event"], text: string): Notice => ({
    key: `fence/${name}/${fence.id}`,
    mark: event,
    event,
    name,
    text,
    data: { node: name, manual: fence.manual, power_cut: fence.powerCut, recovers_vms: fence.recover },
  });
  if (fence.phase === "deciding" || fence.phase === "cutting") {
    return fence.problem ? [notice("fence.failed", `${name} is not fenced: ${fence.problem}.`)] : [];
  }
  const how = fence.powerCut ? "its power was cut, and Ceph has blocklisted it" : "Ceph has blocklisted it";
  const done = notice("fence.done", `${name} is fenced: ${how}.`);
  return present ? [done] : [done, notice("fence.lifted", `${name} is back, and its fence is lifted.`)];
}

export function storiesOf(reader: Reader): Story[] {
  // A node's last lifted fence stays among them during a new one, which may yet be called off.
  const fences = reader.list(NODES).flatMap((node) => node.fence ? [{ ...node, fence: null }, node] : [node]);
  return [...fences.map(fenceStory), ...reader.list(FAULTS).map(faultStory)].filter(({ length }) => length > 0);
}

export function nextNotice(stories: readonly Story[], told: Readonly<Record<string, string>>): Notice | undefined {
  return stories.values().map((story) => story[story.findIndex(({ key, mark }) => told[key] === mark) + 1])
    .find((notice) => notice !== undefined);
}

/** Marks for everything that is over. A webhook that is new is not told of those. */
export function marksOfThePast(stories: readonly Story[]): Record<string, string> {
  return Object.fromEntries(stories.flatMap(([, end]) => end ? [[end.key, end.mark]] : []));
}
