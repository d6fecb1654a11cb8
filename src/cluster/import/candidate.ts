/** One thing of a PVC cluster on its way over, and what the admin is told of it. */

import { OUTCOMES } from "../../model/pvc_backup/outcomes.ts";
import { Refusal } from "../../model/refusal.ts";
import { encodeRecord } from "../../store/collection.ts";
import type { Draft, Put } from "../cluster_backup/draft.ts";

export interface Finding {
  kind: string;
  name: string;
  outcome: typeof OUTCOMES[number];
  notes: string[];
}

/** What a candidate has to fit. */
export interface Progress {
  draft: Draft;
  /** The VM that has each thing that only one may have, such as `the MAC address 52:54:00:00:00:01`. */
  owners: Map<string, string>;
  /** Of the candidates before it. */
  refusals: Finding[];
}

export interface Candidate extends Finding {
  /** Committed together. An import only ever adds records. */
  puts: Put[];
  /** Says whether the cluster has it already. Throws if it does not fit beside what the cluster has. */
  isPresent?(progress: Progress): boolean;
}

/** A `Refusal` is about this one thing. Any other error, or an outage, ends the whole import. */
export function refused(kind: string, name: string, error: unknown): Candidate {
  if (!(error instanceof Refusal) || error.kind === "unavailable") throw error;
  return { kind, name, outcome: "refused", notes: [error.message], puts: [] };
}

export function refuse(message: string): never {
  throw new Refusal("invalid", message);
}

export function left(kind: string, name: string, why: string): Candidate {
  return { kind, name, outcome: "left", notes: [why], puts: [] };
}

export function checked(candidate: Candidate): Candidate {
  // For its limit on size, which must not be met half way through the writing.
  for (const { collection, key, value } of candidate.puts) encodeRecord(collection, key, value);
  return candidate;
}

function settleOne(progress: Progress, { kind, name, outcome, notes, puts, isPresent }: Candidate): Finding {
  try {
    if (isPresent?.(progress)) return { kind, name, outcome: "present", notes: [] };
    if (puts.length > 0) progress.draft.add(...puts);
    return { kind, name, outcome, notes };
  } catch (error) {
    return refused(kind, name, error);
  }
}

/** Adds to the draft each candidate that fits. */
export function settle(progress: Progress, candidates: readonly Candidate[]): Finding[] {
  return candidates.map((candidate) => {
    const finding = settleOne(progress, candidate);
    if (finding.outcome === "refused") progress.refusals.push(finding);
    return finding;
  });
}
