/** Carries out a plan, several moves at a time. The plan is made again before each, since the cluster goes on changing. */

import type { Vm } from "../../model/records/vm.ts";
import { messageOf } from "../../model/refusal.ts";
import type { Plan } from "../../policy/plans.ts";
import { VMS } from "../../store/collections.ts";
import type { Reader, Transaction } from "../../store/transaction.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { causedByTask } from "../vm/cause.ts";
import { requestMove } from "../vm/move.ts";
import { untilMoved } from "../vm/outcome.ts";

export interface MoveJob {
  /** What is left to do, without the VMs that `skip` accepts. It throws if the job is no longer wanted. */
  plan(transaction: Transaction, skip: (uuid: string) => boolean): Plan;
  /** Whether a move that is under way is one to wait for. It may be from before a crash of the worker. */
  awaits(vm: Vm): boolean;
  /** What the VM's `lastNode` becomes. */
  lastNode(vm: Vm): string | null;
  /** Never shut a VM down to move it. */
  forceLive?: boolean;
}

export interface MoveReport {
  moved: number;
  /** Why each failed move failed, by UUID. */
  failures: Map<string, string>;
  stranded: Plan["stranded"];
}

/** A VM whose move fails gets one more try, since its first target may have been at fault. */
const TRIES = 2;

export async function runMoves(task: TaskRun, job: MoveJob): Promise<MoveReport> {
  const { cluster, signal } = task;
  const underWay = new Map<string, { name: string; ended: Promise<void> }>();
  const tries = new Map<string, number>();
  const report: MoveReport = { moved: 0, failures: new Map(), stranded: [] };
  const isSpent = (uuid: string): boolean => underWay.has(uuid) || (tries.get(uuid) ?? 0) >= TRIES;
  const foreign = (reader: Reader): Vm[] =>
    reader.list(VMS).filter((vm) => vm.move && job.awaits(vm) && !isSpent(vm.uuid));

  const follow = (vm: Vm): void => {
    const target = vm.move?.target ?? vm.owner;
    tries.set(vm.uuid, (tries.get(vm.uuid) ?? 0) + 1);
    const ended = untilMoved(cluster, vm, signal).then(() => {
      report.moved++;
      report.failures.delete(vm.uuid);
      task.note(`Moved ${vm.name} to ${target}`);
    }, (error) => {
      report.failures.set(vm.uuid, messageOf(error));
      task.note(messageOf(error));
    }).finally(() => underWay.delete(vm.uuid));
    underWay.set(vm.uuid, { name: vm.name, ended });
  };

  for (;;) {
    // Losing ZooKeeper for a while only holds the task up.
    while (!await cluster.store.waitFor(() => true, { timeoutMs: 60_000, signal }));
    const waitedFor = underWay.size;
    const { begun, waiting, stranded } = await cluster.store.allocate((transaction) => {
      task.record(transaction);
      const adopted = foreign(transaction);
      const { moves, stranded } = job.plan(transaction, isSpent);
      const slots = Math.max(0, cluster.config.migration.parallel - underWay.size - adopted.length);
      const requested = moves.slice(0, slots).map(({ guest, target }) => {
        const vm = transaction.get(VMS, guest.uuid) as Vm;
        return requestMove(transaction, vm, target, job.lastNode(vm), causedByTask(task), job.forceLive);
      });
      return { begun: [...adopted, ...requested], waiting: moves.length - requested.length, stranded };
    });
    // A move that ended during the planning was left out of the plan, and may need another try.
    const planIsOld = underWay.size < waitedFor;
    begun.forEach(follow);
    if (planIsOld) continue;
    if (underWay.size === 0) return { ...report, stranded };
    const names = [...underWay.values()].map(({ name }) => name).join(", ");
    task.progress(report.moved, report.moved + underWay.size + waiting, `Moving ${names}`);
    await Promise.race([...underWay.values()].map(({ ended }) => ended));
  }
}

export function countOfVms(count: number): string {
  return `${count} ${count === 1 ? "VM" : "VMs"}`;
}
