/**
 * Restores a backup. All of it is checked before the first write. ZooKeeper takes 1 MiB at a time, so a large one is
 * written in several transactions, each of which works the changes out anew: one that is interrupted can simply be run again.
 */

import { sleep } from "../../host/clock.ts";
import { footprintOf, readDomain } from "../../model/domain/read.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { type Collection, pathOf } from "../../store/collection.ts";
import { ACLS, NETWORKS, RESERVATIONS, TOKENS, VM_SNAPSHOTS, VM_STATUS, VMS } from "../../store/collections.ts";
import type { Snapshot } from "../../store/store.ts";
import type { Reader, Transaction } from "../../store/transaction.ts";
import { restoreCatalogue } from "../catalogue/dump.ts";
import type { Cluster } from "../cluster.ts";
import { BACKED_UP } from "./contents.ts";
import { type Backup, cannotRestore, readBackup, recordsIn } from "./file.ts";
import { Draft, isCached, type Put, put } from "./draft.ts";
import { checkAclRules, draftNetworks } from "./restore_networks.ts";
import { draftVms } from "./restore_vms.ts";
import { lookForCopies, type RunningCopies } from "./running_copies.ts";

const BATCH_BYTES = 256 * 1024;
const VMS_BETWEEN_PAUSES = 20;
const DRAFTED_APART: readonly Collection[] = [VMS, VM_SNAPSHOTS, NETWORKS, ACLS, RESERVATIONS];

export interface Restored {
  recordCount: number;
  hasCatalogue: boolean;
  /** What the admin has to know or do. */
  notes: string[];
}

/** The XML may have been edited in the file, so what follows from it is worked out again. */
async function checkDomains({ clock }: Cluster, backup: Backup): Promise<void> {
  const problems: string[] = [];
  for (const [index, [key, vm]] of [...recordsIn(backup, VMS)].entries()) {
    if (index % VMS_BETWEEN_PAUSES === 0) await sleep(clock, 0);
    try {
      const domain = readDomain(vm.xml);
      if (key !== vm.uuid || domain.uuid !== key || domain.name !== vm.name) {
        throw new Error("Its XML is another VM's.");
      }
      vm.footprint = { ...vm.footprint, ...footprintOf(domain) };
    } catch (error) {
      problems.push(`VM "${vm.name}": ${messageOf(error)}`);
    }
  }
  if (problems.length > 0) throw cannotRestore(problems);
}

function draftFor(cluster: Cluster, now: Reader, backup: Backup, uncached: Snapshot, copies: RunningCopies): Draft {
  const draft = new Draft(now);
  for (const collection of BACKED_UP.filter((one) => !DRAFTED_APART.includes(one))) {
    for (const [key, value] of recordsIn(backup, collection)) {
      if (isCached(collection)) draft.addIfChanged(collection, key, value);
      else if (!uncached.get(collection)?.has(key)) draft.add(put(collection, key, value));
    }
  }
  draftNetworks(draft, backup, cluster);
  draftVms(draft, backup, copies);
  if (draft.problems.length > 0) throw cannotRestore(draft.problems);
  return draft;
}

/** Returns what it has written. */
export function writeBatch(transaction: Transaction, steps: readonly Put[][]): Put[] {
  const written: Put[] = [];
  let byteCount = 0;
  for (const step of steps) {
    byteCount += new TextEncoder().encode(JSON.stringify(step.map(({ key, value }) => [key, key, value]))).length;
    if (byteCount > BATCH_BYTES && written.length > 0) break;
    for (const { collection, key, value } of step) {
      if (collection === VMS) transaction.get(VM_STATUS, key);
      if (isCached(collection)) transaction.put(collection, key, value);
      else transaction.replace(collection, key, undefined, value);
    }
    written.push(...step);
  }
  return written;
}

export async function restoreBackup(cluster: Cluster, text: string, { withCatalogue = true } = {}): Promise<Restored> {
  const { store } = cluster;
  const backup = readBackup(text);
  await checkDomains(cluster, backup);
  await checkAclRules(cluster, backup);
  const uncached = await store.snapshot(BACKED_UP.filter((collection) => !isCached(collection)));
  const hasMissingVms = [...recordsIn(backup, VMS).keys()].some((uuid) => !store.get(VMS, uuid));
  const copies = hasMissingVms ? await lookForCopies(cluster) : { nodesOf: new Map(), unheard: [] };

  // Among tokens that are in use, one that is missing has been revoked.
  if (store.list(TOKENS).length > 0) backup.records.delete(TOKENS);
  const { notes } = draftFor(cluster, store, backup, uncached, copies);
  const tokens = [...recordsIn(backup, TOKENS).keys()];
  if (tokens.length > 0) notes.unshift(`These API tokens work again: ${tokens.join(", ")}.`);

  const hasCatalogue = withCatalogue && backup.catalogue !== undefined;
  if (hasCatalogue) await restoreCatalogue(cluster, backup.catalogue);
  const done = new Set<string>();
  try {
    for (;;) {
      const written = await store.allocate((transaction) => {
        const { steps } = draftFor(cluster, transaction.unchecked, backup, uncached, copies);
        return writeBatch(
          transaction,
          steps.filter((step) => !step.some((one) => done.has(pathOf(one.collection, one.key)))),
        );
      });
      if (written.length === 0) return { recordCount: done.size, hasCatalogue, notes };
      for (const { collection, key } of written) done.add(pathOf(collection, key));
    }
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new Refusal(
      error.kind,
      `${error.message}\nA part may have been restored. Run the restore again to finish it.`,
    );
  }
}
