/** Undoes what is in a task's ledger. Each step is safe to repeat. */

import { unmapLeftovers } from "../../host/script/mapped_volume.ts";
import type { EntryOf, LedgerEntry } from "../../model/records/ledger.ts";
import { isUnavailable, messageOf, Refusal } from "../../model/refusal.ts";
import { BENCHMARKS } from "../../store/collections.ts";
import { removePartialDirectory } from "../backup/directories.ts";
import { unmountBackups } from "../backup/mount.ts";
import type { Attempt } from "../task/task_kind.ts";
import { giveUpHolds } from "../vm/hold.ts";
import { keep, ledgerOf, type Picks } from "./ledger.ts";
import { putOsdsBack, unmakeOsds } from "./undo_osds.ts";
import { forgetUnfinishedVm, undoDemotion, undoEarlierRestore, undoVmSnapshot } from "./undo_vms.ts";
import {
  keepVolumesOfListedOva,
  removeOwnSnapshot,
  removeOwnVolume,
  undoMovingAside,
  undoOverwrite,
} from "./undo_volumes.ts";

type Undoers = { [Type in LedgerEntry["type"]]: (task: Attempt, entry: EntryOf<Type>) => Promise<void> };

/** In the order in which they are undone: first what keeps a guest waiting, and each thing before what it lies in. */
const UNDOERS: Undoers = {
  "demotion": undoDemotion,
  "vm-snapshot": undoVmSnapshot,
  "directory": removePartialDirectory,
  "mount": unmountBackups,
  "ova": keepVolumesOfListedOva,
  "mapping": (_task, volume) => unmapLeftovers([volume]),
  "overwrite": undoOverwrite,
  "moved-aside": undoMovingAside,
  "volume-snapshot": removeOwnSnapshot,
  "volume": removeOwnVolume,
  "vm": forgetUnfinishedVm,
  "earlier-restore": undoEarlierRestore,
  "new-osds": unmakeOsds,
  "drained-osds": putOsdsBack,
  "benchmark": ({ id, cluster }) =>
    cluster.store.transact((transaction) => {
      if (!transaction.get(BENCHMARKS, id)?.done) transaction.delete(BENCHMARKS, id);
    }),
};
const ORDER = Object.keys(UNDOERS);

/** An outage ends it at once. After any other failure it goes on with the rest, and then throws. */
export async function undo(task: Attempt, picks: Picks = () => true): Promise<void> {
  await giveUpHolds(task);
  const failures = new Map<string, unknown>();
  // The ledger is read anew each time, since undoing one entry can change another.
  for (;;) {
    const [entry] = (await ledgerOf(task)).filter((one) => picks(one) && !failures.has(one.key))
      .sort((a, b) => ORDER.indexOf(a.type) - ORDER.indexOf(b.type));
    if (!entry) break;
    const undoer = UNDOERS[entry.type] as (task: Attempt, entry: LedgerEntry) => Promise<void>;
    try {
      await undoer(task, entry);
      await keep(task, ({ key, type }) => key === entry.key && type === entry.type);
    } catch (error) {
      if (isUnavailable(error)) throw error;
      failures.set(entry.key, error);
    }
  }
  if (failures.size > 0) throw new Refusal("failed", [...failures.values()].map(messageOf).join(" "));
}
