/** What `vm autobackup` and `vm automirror` share: a round over many VMs, and its report. */

import { sendMail } from "../../host/mail.ts";
import { nodeHostname } from "../../model/config/node_identity.ts";
import type { Vm } from "../../model/records/vm.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { lockVm, tryLock, unlock } from "../snapshot/locks.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { findVm } from "../vm/find.ts";

export interface Outcome {
  isFailure: boolean;
  /** One line. */
  text: string;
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
});

/** One VM's failure does not stop the others. */
export async function visitEach(
  task: TaskRun,
  vms: readonly Vm[],
  visit: (vm: Vm) => Promise<Outcome[]>,
  undo: (task: TaskRun) => Promise<void>,
): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  for (const { name } of vms.toSorted((a, b) => a.name < b.name ? -1 : 1)) {
    task.signal.throwIfAborted();
    let own: Outcome[];
    try {
      await lockVm(task, name);
      own = await visit(findVm(task.cluster.store, name));
    } catch (error) {
      own = [failure(name, error)];
      await undo(task).catch((error) => own.push(failure(`Clearing up after ${name}`, error)));
    }
    await unlock(task, name);
    for (const { text } of own) task.note(text);
    outcomes.push(...own);
  }
  return outcomes;
}

/** Runs a round, mails how it went, and fails if any part of it did. */
export async function runRound(task: TaskRun, round: Round, work: () => Promise<Outcome[]>): Promise<string> {
  const { config } = task.cluster;
  // No VM's name has a slash.
  const lock = `/${round.name}`;
  const outcomes = await tryLock(task, lock).then((holder) => {
    if (holder) throw new Refusal("invalid", `task ${holder.id} is still at it. Wait until that has ended.`);
    return work();
  }).catch((error) => [failure("The round", error)]);
  await unlock(task, lock).catch(() => {});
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
        .concat(outcomes.flatMap(({ text, details = [] }) => [text, ...details.map((line) => `    ${line}`)])).join(
          "\n",
        ),
    }).catch((error) => failures.push(failure(`Mailing the report from ${task.node}`, error)));
  }
  const message = [`Finished the ${round.name}: ${summary}.`, ...failures.map(({ text }) => text)].join("\n");
  if (failures.length > 0) throw new Refusal("failed", message);
  return message;
}
