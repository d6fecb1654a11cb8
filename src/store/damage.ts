/**
 * What a damaged record reads as, until it is written anew. As a rule that is the value that it had before, if this
 * process saw it and no other write came between. With nothing to stand in for it, reading it throws.
 */

import { unknownNodeStatus } from "../model/records/node.ts";
import { NewerFormat } from "../model/refusal.ts";
import { assumedStatus } from "../policy/vm_state.ts";
import type { Collection } from "./collection.ts";
import * as all from "./collections.ts";

/** The readable values of other records. */
export interface Others {
  value<T>(collection: Collection<T>, key: string): T | undefined;
  values<T>(collection: Collection<T>): readonly T[];
}

type StandIn<T> = (last: T | undefined, key: string, others: Others) => T | undefined;

/** Far more elections than can have been held since a primary last reported its term. */
const TERMS_SKIPPED = 1000;

const rule = <T>(collection: Collection<T>, standIn: StandIn<T>) => [collection, standIn as StandIn<unknown>] as const;

const STAND_INS = new Map<Collection, StandIn<unknown>>([
  rule(all.VM_STATUS, (last, uuid, others) => {
    const vm = others.value(all.VMS, uuid);
    return vm ? assumedStatus(vm, last) : last;
  }),
  rule(all.NODE_STATUS, (last) => ({ ...last ?? unknownNodeStatus(), sentAtMs: 0 })),
  rule(all.SETTINGS, (last) => last ?? { maintenance: false }),
  // The primary raises it again.
  rule(all.CLUSTER_LEVEL, (last) => last ?? { level: 1 }),
  rule(all.ELECTION, (last, key, others) => {
    const reported = others.values(all.NETWORK_STATUS).map(({ gatewayTerm }) => gatewayTerm ?? 0);
    const term = others.value(all.PRIMARY, key)?.term ?? Math.max(0, ...reported) + TERMS_SKIPPED;
    return last ?? { term, successor: null };
  }),
]);

/** Their writers make them anew from what they see, or nothing is unsafe without them. A damaged one counts as absent. */
const DISPOSABLE = new Set<Collection>([
  ...[all.PRIMARY, all.MEMBERS, all.WORKERS, all.NODE_STATS, all.NETWORK_STATUS, all.SRIOV_STATUS, all.FAULTS],
  ...[all.LEASES, all.NODE_LOGS, all.NODE_LOG_REQUESTS, all.CONSOLES, all.CONSOLE_REQUESTS, all.BENCHMARK_RESULTS],
  ...[all.TOKENS, all.SESSIONS, all.AUDIT_INBOX, all.AUDIT_PAGES, all.AUDIT_HEAD, all.WEBHOOK_PROGRESS],
]);

/** A record in a newer format is not damaged. */
export function isDamaged(entry: { error?: Error } | undefined): boolean {
  return entry?.error !== undefined && !(entry.error instanceof NewerFormat);
}

export function isDisposable(collection: Collection): boolean {
  return DISPOSABLE.has(collection);
}

/** Whether any write may replace a damaged one. Others wait for a repair, so that the primary sees the damage. */
export function isFreelyReplaced(collection: Collection): boolean {
  // There is no primary without an election, and only its own session can write an ephemeral record.
  return isDisposable(collection) || collection === all.ELECTION || !!collection.ephemeral;
}

export function standInFor<T>(
  collection: Collection<T>,
  key: string,
  last: T | undefined,
  others: Others,
): T | undefined {
  if (isDisposable(collection)) return undefined;
  const standIn = STAND_INS.get(collection) as StandIn<T> | undefined;
  return standIn ? standIn(last, key, others) : last;
}
