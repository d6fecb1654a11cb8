/** What a process keeps while it runs a task: whether the task is still its own, and what it has to report. */

import { sleep } from "../../host/clock.ts";
import { Loop } from "../../host/loop.ts";
import type { Task } from "../../model/records/task.ts";
import { Refusal } from "../../model/refusal.ts";
import { TASKS } from "../../store/collections.ts";
import { Transaction } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { checkingMonitorChanges } from "./monitor_changes.ts";
import { type Attempt, cancelled } from "./task_kind.ts";

const REPORT_INTERVAL_MS = 200;
const MAX_LOG_LINES = 200;
const MAX_LINE_CHARACTERS = 500;

export class RunningTask {
  readonly id: string;
  readonly attempts: number;
  readonly #cluster: Cluster;
  readonly #sessionNumber: number;
  readonly #lost = new AbortController();
  readonly #cancelled = new AbortController();
  readonly #reporter: Loop;
  readonly #unsubscribe: () => void;
  readonly #admitted = new Map<string, Promise<void>>();
  #report: Pick<Task, "current" | "total" | "status" | "log">;
  #checkpoint: unknown;

  /** `task` is the record as this process wrote it when it took the task. */
  constructor(cluster: Cluster, task: Task) {
    const { store, clock } = cluster;
    this.id = task.id;
    this.#cluster = cluster;
    this.attempts = task.attempts;
    this.#sessionNumber = store.sessionNumber;
    this.#checkpoint = task.checkpoint;
    this.#report = { current: task.current, total: task.total, status: task.status, log: task.log };
    this.#reporter = new Loop(cluster, `Task ${task.id}`, async () => {
      await this.write({});
      return void await sleep(clock, REPORT_INTERVAL_MS, this.lost);
    });
    this.#unsubscribe = store.subscribe((change) => {
      if (!change || (change.collection === TASKS && change.key === task.id)) this.#review();
    });
    if (task.cancelRequested && !task.mustFinish) this.#cancelled.abort(cancelled());
  }

  /** Aborted once the task is no longer this process's to work on. */
  get lost(): AbortSignal {
    return this.#lost.signal;
  }

  get isCancelled(): boolean {
    return this.#cancelled.signal.aborted;
  }

  /** As this process last saw it. */
  get latest(): Task | undefined {
    return this.#cluster.store.entry(TASKS, this.id)?.value;
  }

  /** Stops the work, and writes nothing more. */
  abandon(): void {
    this.#lost.abort(
      new Refusal("unavailable", `Task ${this.id} was interrupted. "pvc cluster task ${this.id}" shows how it ends.`),
    );
    this.#unsubscribe();
    void this.#reporter.stop();
  }

  /** For `work`, a cancellation aborts the signal too. */
  attempt(purpose: "work" | "undo"): Attempt {
    const checkpoint = (): unknown => this.#checkpoint;
    const report = (changes: Partial<Task>): void => {
      this.#report = { ...this.#report, ...changes };
      this.#reporter.wake();
    };
    const ceph = this.#cluster.ceph.admitting((client) => this.#admit(client));
    return {
      id: this.id,
      cluster: { ...this.#cluster, ceph: checkingMonitorChanges(ceph, () => this.#proveOurs()) },
      signal: purpose === "work" ? AbortSignal.any([this.lost, this.#cancelled.signal]) : this.lost,
      get checkpoint() {
        return checkpoint();
      },
      save: async (value, keeping = () => false) => {
        await this.#cluster.store.transact((transaction) => {
          const task = this.record(transaction);
          transaction.put(TASKS, this.id, {
            ...task,
            checkpoint: value,
            ledger: task.ledger.filter((one) => !keeping(one)),
          });
        });
        this.#checkpoint = value;
      },
      progress: (current, total, status) =>
        report({ current, total: Math.max(1, total), status: status.slice(0, MAX_LINE_CHARACTERS) }),
      note: (line) => report({ log: [...this.#report.log, line.slice(0, MAX_LINE_CHARACTERS)].slice(-MAX_LOG_LINES) }),
      record: (transaction) => this.record(transaction),
    };
  }

  /** With its newest report. The transaction then commits only while the task is this process's. */
  record(transaction: Transaction): Task {
    const task = transaction.get(TASKS, this.id);
    if (!this.#isOurs(task)) this.abandon();
    this.lost.throwIfAborted();
    return { ...task as Task, ...this.#report };
  }

  write(changes: Partial<Task>): Promise<void> {
    return this.#cluster.store.transact((transaction) =>
      transaction.put(TASKS, this.id, { ...this.record(transaction), ...changes })
    );
  }

  #isOurs(task: Task | undefined): boolean {
    const isSameSession = this.#sessionNumber === this.#cluster.store.sessionNumber;
    return isSameSession && task?.state === "running" && task.attempts === this.attempts;
  }

  #review(): void {
    const task = this.latest;
    if (task?.cancelRequested && !task.mustFinish) this.#cancelled.abort(cancelled());
    if (!this.#isOurs(task)) this.abandon();
  }

  /** Resolves straight after a commit has shown that the task is this process's. */
  async #proveOurs(): Promise<void> {
    const { store, clock } = this.#cluster;
    for (;;) {
      const beganMs = clock.monotonicMs();
      await store.transact((transaction) => void this.record(transaction));
      if (store.isFresh(beganMs)) return;
    }
  }

  /** A connection to Ceph is in the record before it is used, so whoever takes the task over can bar it. */
  async #admit(client: string): Promise<void> {
    this.lost.throwIfAborted();
    const record = (): Promise<void> =>
      this.#cluster.store.transact((transaction) => {
        const task = this.record(transaction);
        transaction.put(TASKS, this.id, { ...task, cephClients: [...new Set([...task.cephClients, client])] });
      }).catch((error) => {
        this.#admitted.delete(client);
        throw error;
      });
    await this.#admitted.getOrInsertComputed(client, record);
  }
}
