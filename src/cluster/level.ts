/** Switches this release's mechanisms on, once every node runs it. */

import { LEVEL } from "../model/version.ts";
import { isInPresentFormat } from "../store/collection.ts";
import { CLUSTER_LEVEL, EARLIER_VOLUME_LOCKS, NODE_STATUS, NODES, ONLY, VMS, WORKERS } from "../store/collections.ts";
import { Term } from "../store/leadership.ts";
import { clusterLevel } from "../store/level.ts";
import { Store } from "../store/store.ts";
import { type Reader, Transaction } from "../store/transaction.ts";

/** From this level on, every node mounts TPMs and leads QEMU to its UEFI variables, and VMs' XML is pinned. */
export const FIRMWARE_LEVEL = 2;

/** Keeps one transaction far below ZooKeeper's limit. */
const BATCH_CHARACTERS = 200_000;

/** The nodes whose daemon or worker is of a release below this one's level. */
export function olderNodes(reader: Reader): string[] {
  const isOlder = (name: string): boolean =>
    (reader.get(NODE_STATUS, name)?.level ?? 1) < LEVEL || (reader.get(WORKERS, name)?.level ?? LEVEL) < LEVEL;
  return reader.list(NODES).map(({ name }) => name).filter(isOlder);
}

/** Completes "It has to wait: …". Undefined if the cluster is at `level`. */
export function whyBelowLevel(reader: Reader, level: number): string | undefined {
  if (clusterLevel(reader) >= level) return undefined;
  const older = olderNodes(reader);
  const nodes = older.length > 0
    ? `${older.join(", ")} still ${older.length > 1 ? "run" : "runs"}`
    : "a node still runs";
  return `${nodes} an earlier release, so finish the upgrade`;
}

/** An API of the earlier release that is changing a volume would not see a claim on it. */
function mayRaiseLevel(reader: Reader): boolean {
  return clusterLevel(reader) < LEVEL && olderNodes(reader).length === 0 &&
    reader.list(EARLIER_VOLUME_LOCKS).length === 0;
}

function outdatedVms(store: Store): string[] {
  const batch: string[] = [];
  let characters = 0;
  for (const uuid of store.keys(VMS)) {
    const entry = store.entry(VMS, uuid);
    if (!entry?.value || isInPresentFormat(VMS, entry.data)) continue;
    batch.push(uuid);
    if ((characters += entry.data.length) > BATCH_CHARACTERS) break;
  }
  return batch;
}

/**
 * Raises the level if it can, and rewrites some VMs' records in the present format. From the first of those on, a
 * process of an earlier release refuses to hand anything out. Resolves to whether there may be more to do.
 */
export async function advanceLevel(store: Store, term: Term, onRaise: (transaction: Transaction) => void) {
  const hasOutdatedVms = (): boolean => clusterLevel(store) === LEVEL && outdatedVms(store).length > 0;
  if (!mayRaiseLevel(store) && !hasOutdatedVms()) return false;
  await term.allocate((transaction) => {
    if (mayRaiseLevel(transaction.unchecked)) {
      transaction.put(CLUSTER_LEVEL, ONLY, { level: LEVEL });
      onRaise(transaction);
    } else if (clusterLevel(transaction) !== LEVEL) return;
    for (const uuid of outdatedVms(store)) transaction.put(VMS, uuid, transaction.get(VMS, uuid)!);
  });
  return true;
}
