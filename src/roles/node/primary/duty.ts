/** What the primary's duties share. */

import { inMaintenance } from "../../../cluster/maintenance.ts";
import { THE_CLUSTER } from "../../../model/records/audit.ts";
import { judgeSilence, type Verdict } from "../../../policy/fencing.ts";
import { type Act, recordAct } from "../../../store/audit_trail.ts";
import type { Term } from "../../../store/leadership.ts";
import type { Transaction } from "../../../store/transaction.ts";
import type { DamageWatch } from "../damage_watch.ts";
import type { NetworkKeeper } from "../network/keeper.ts";
import type { SilenceWatch } from "../silence.ts";
import type { NodeContext } from "../world.ts";

export interface PrimaryContext extends NodeContext {
  term: Term;
  silence: SilenceWatch;
  damage: DamageWatch;
  networkKeeper: NetworkKeeper;
}

export function presentVerdict({ silence, config, store }: PrimaryContext): Verdict {
  const { fence_intervals: fenceIntervals, saving_throws: savingThrows } = config.fencing.intervals;
  return judgeSilence(silence.heard(), { fenceIntervals, savingThrows, maintenance: inMaintenance(store) });
}

/** Puts what the primary does by itself in the audit trail, in the transaction that does it. */
export function recordOwnAct(
  { node, clock }: PrimaryContext,
  transaction: Transaction,
  act: Omit<Act, "atMs" | "caller" | "source">,
): void {
  const unique = [act.target, ...Object.values(act.params ?? {})].join("-");
  recordAct(transaction, { ...act, atMs: clock.wallMs(), caller: THE_CLUSTER, source: node }, unique);
}
