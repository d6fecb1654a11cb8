/** What `vm autobackup` and `vm automirror` share: a round over many VMs, and its report. */

import { sendMail } from "../../host/mail.ts";
import { nodeHostname } from "../../model/config/node_identity.ts";
import { type Claim, exclusive } from "../../model/records/claim.ts";
import type { Vm } from "../../model/records/vm.ts";
import { isUnavailable, messageOf, Refusal, ScriptFailed } from "../../model/refusal.ts";
import { VMS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import { claimNow, whileClaiming } from "../claim/claims.ts";
import { snapshotClaims } from "../claim/resources.ts";
import { undo } from "../ledger/undo.ts";
import type { TaskRun } from "../task/task_kind.ts";

export interface Outcome {
  isFailure: boolean;
  /** One line. */
  text: string;
  /** The same with the error of an admin's command. The mail has this one. */
  textForAdmins?: string;
  /** Further lines, for the mail alone. */
  details?: string[];
}

export interface Round {
  name: "autobackup" | "automirror";
  recipients: readonly string[];
  mailsOnlyErrors?: boolean;
}

export const failure = (what: string, error: unknown): Outcome => ({
  isFailure: true,
  text: `${what}: FAILED: ${messageOf(error)}`,
  textForAdmins: error instanceof ScriptFailed ? `${what}: FAILED: ${error.messageForAdmins}` : undefined,
});

/** Claims each VM in turn, with its snapshots and `target`. One VM's failure does not stop the others. */
export async function visitEach(
  task: TaskRun,
  vms: readonly Vm[],
  target: (vm: Vm) => Claim,
  visit: (vm: Vm) => Promise<Outcome[]>,
): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  for (const { name, uuid } of vms.toSorted((a, b) => a.name < b.name ? -1 : 1)) {
    task.signal.throwIfAborted();
    const claims = (reader: Reader): Claim[] => {
      const vm = reader.get(VMS, uuid);
      return vm ? [...snapshotClaims(reader, vm, "exclusive"), target(vm)] : [];
    };
    const own = await whileClaiming(task, claims, async () => {
      const vm = task.cluster.store.get(VMS, uuid);
      const own = vm ? await visit(vm).catch((error) => [failure(name, error)]) : [];
      await undo(task, (entry) => entry.type !== "mount").catch((error) => {
        // The VM must stay claimed until what is half done can be cleared away.
        if (isUnavailable(error)) throw error;
        own.push(failure(`Clearing up after ${name}`, error));
      });
      return own;
    });
    for (const { text } of own) task.note(text);
    outcomes.push(...own);
  }
  return outcomes;
}

/** Runs a round, mails how it went, and fails if any part of it did. */
export async function runRound(task: TaskRun, round: Round, work: () => Promise<Outcome[]>): Promise<string> {
  const { config } = task.cluster;
  // A round that finds another under way fails and says so, where waiting would let them pile up.
  const outcomes = await claimNow(task, [exclusive("job", round.name)], `begin the ${round.name}`).then(work)
    .catch((error) => [failure("The round", error)]);
  const failures = outcomes.filter(({ isFailure }) => isFailure);
  const summary = outcomes.length === 0
    ? `no VM has a tag for it`
    : `${outcomes.length - failures.length} done, ${failures.length} failed`;
  if (round.recipients.length > 0 && (failures.length > 0 || !round.mailsOnlyErrors)) {
    await sendMail({
      from: `pvc@${nodeHostname(config, "upstream", task.node)}`,
      to: round.recipients,
      subject: `PVC ${round.name} ${failures.length > 0 ? "FAILURE" : "report"} for ${config.cluster.name}: ${summary}`,
      text: [`The ${round.name} of cluster ${config.cluster.name} on ${task.node}: ${summary}.`, ""]
        .concat(
          outcomes.flatMap(({ text, textForAdmins = text, details = [] }) => [
            textForAdmins,
            ...details.map((line) => `    ${line}`),
          ]),
        ).join(
          "\n",
        ),
    }).catch((error) => failures.push(failure(`Mailing the report from ${task.node}`, error)));
  }
  const finished = `Finished the ${round.name}: ${summary}.`;
  if (failures.length === 0) return finished;
  const message = [finished, ...failures.map(({ text }) => text)].join("\n");
  if (!failures.some(({ textForAdmins }) => textForAdmins)) throw new Refusal("failed", message);
  throw new ScriptFailed(message, [finished, ...failures.map((one) => one.textForAdmins ?? one.text)].join("\n"));
}
