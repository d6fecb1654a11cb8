/** Faults. Unlike other lists, an empty one is a success. */

import { repairRecord } from "../../../../cluster/damaged_records.ts";
import { acknowledgeFaults, deleteFaults } from "../../../../cluster/faults.ts";
import type { Cluster } from "../../../../cluster/cluster.ts";
import type { Message } from "../../../../protocol/replies/message.ts";
import { FAULTS } from "../../../../store/collections.ts";
import { named, sortedBy } from "../../request/matching.ts";
import { faultReply } from "../../replies/fault.ts";
import { type CallOf, implement } from "../../request/route.ts";

const REPAIRS = {
  restored: "has its last readable value again",
  removed: "has been removed",
  fenced: "has been written anew, and its node counts as fenced",
};

type Change = (cluster: Cluster, id?: string) => Promise<number>;

function changingAll(change: Change, done: string) {
  return async ({ cluster }: CallOf<"fault.ack-all">): Promise<Message> => {
    const count = await change(cluster);
    return { message: `${done} ${count} ${count === 1 ? "fault" : "faults"}.` };
  };
}

function changingOne(change: Change, done: string) {
  return async ({ cluster, path }: CallOf<"fault.ack">): Promise<Message> => {
    await change(cluster, path.fault_id);
    return { message: `${done} the fault ${path.fault_id}.` };
  };
}

export const faultRoutes = [
  implement("fault.list", ({ cluster, params: { sort_key } }) => {
    const faults = sortedBy(cluster.store.list(FAULTS).map(faultReply), (fault) => fault[sort_key]);
    return sort_key.endsWith("_reported") ? faults.reverse() : faults;
  }),
  implement(
    "fault.get",
    ({ cluster, path }) => named(cluster.store.list(FAULTS), path.fault_id, ({ id }) => id).map(faultReply),
  ),
  implement("fault.ack-all", changingAll(acknowledgeFaults, "Acknowledged")),
  implement("fault.ack", changingOne(acknowledgeFaults, "Acknowledged")),
  implement("fault.delete-all", changingAll(deleteFaults, "Deleted")),
  implement("fault.delete", changingOne(deleteFaults, "Deleted")),
  implement("record.repair", async ({ cluster, params: { name, force } }) => {
    const { outcome, damagedText } = await repairRecord(cluster, name, { force });
    return { message: `The record ${name} ${REPAIRS[outcome]}.`, damaged_text: damagedText };
  }),
];
