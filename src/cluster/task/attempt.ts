/** One worker's attempt at one task, from its claim to its result. */

import type { Cluster } from "../cluster.ts";
import type { TaskKind, TaskRun } from "./task_kind.ts";
import { sleep } from "../../host/clock.ts";
import type { Hypervisor } from "../../host/hypervisor/hypervisor.ts";
import { Loop } from "../../host/loop.ts";
import type { Task } from "../../model/records/task.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { recordAct } from "../../store/audit_trail.ts";
import { TASKS } from "../../store/collections.ts";
import type { Membership } from "../../store/membership.ts";
import type { Transaction } from "../../store/transaction.ts";

export interface WorkerWorld extends Cluster {
  node: string;
  hypervisor: Hypervisor;
}

const REPORT_INTERVAL_MS = 200;
const MAX_LOG_LINES = 200;
const MAX_LINE_CHARACTERS = 500;
const MAX_STATUS_CHARACTERS = 8000;
/** A task that has lost this many workers may be what kills them. */
const MAX_ATTEMPTS = 5;
const UNDO_TRIES = 5;
const RETRY_MS = 2000;

export class TaskAttempt {
  readonly #world: WorkerWorld;
  readonly #membership: Membership;
  readonly #task: Task;
  readonly #lost = new AbortController();
  readonly #cancelled = new AbortController();
  readonly #reporter: Loop;
  #report: Pick<Task, "current" | "total" | "status" | "log">;
  #checkpoint: unknown;

  /** `task` is the record as this worker's claim wrote it. */
  constructor(world: WorkerWorld, membership: Membership, task: Task) {
    this.#world = world;
    this.#membership = membership;
    this.#task = task;
    this.#checkpoint = task.checkpoint;
    this.#report = { current: task.current, total: task.total, status: task.status, log: task.log };
    this.#reporter = new Loop(world, `Task ${task.id}`, async () => {
      await this.#write({});
      return void await sleep(world.clock, REPORT_INTERVAL_MS, this.#lost.signal);
    });
  }

  /** Stops the work, and leaves the task to the next worker. */
  abandon(reason: string): void {
    this.#lost.abort(new Error(reason));
  }

  /** Notices a cancellation, or that the task is no longer this worker's. */
  review(): void {
    const task = this.#world.store.entry(TASKS, this.#task.id)?.value;
    if (task?.cancelRequested) this.#cancelled.abort(new Refusal("failed", "Cancelled"));
    if (!this.#isOurs(task) || this.#task.claim?.token !== this.#membership.token) {
      this.abandon("this worker has lost the task");
    }
  }

  /** Never rejects. */
  async run(kind: TaskKind | undefined): Promise<void> {
    const { log, clock } = this.#world;
    const { id, name } = this.#task;
    log.info(`Task ${id} (${name}): attempt ${this.#task.attempts}`);
    this.review();
    const { state, status } = await this.#work(kind);
    void this.#reporter.stop();
    const current = state === "succeeded" ? this.#report.total : this.#report.current;
    while (!this.#lost.signal.aborted) {
      const ending = {
        state,
        status: status.slice(0, MAX_STATUS_CHARACTERS),
        current,
        secrets: {},
        endedAtMs: clock.wallMs(),
      };
      if (await this.#write(ending).then(() => true, () => false)) break;
      await sleep(clock, RETRY_MS, this.#lost.signal);
    }
    log.info(`Task ${id} (${name}): ${status}`);
    this.abandon("the task has ended");
  }

  async #work(kind: TaskKind | undefined): Promise<{ state: "succeeded" | "failed"; status: string }> {
    const { name, attempts } = this.#task;
    const params = kind?.params.safeParse(this.#task.params);
    if (!kind || !params?.success) {
      return {
        state: "failed",
        status: `The worker on ${this.#world.node} does not understand the task ${name}. Upgrade it.`,
      };
    }
    try {
      if (attempts > (kind.undo ? 1 : MAX_ATTEMPTS)) {
        throw new Error("The task's worker stopped before it had finished.");
      }
      const signal = AbortSignal.any([this.#lost.signal, this.#cancelled.signal]);
      return { state: "succeeded", status: await this.#runToEnd(kind, params.data, signal) };
    } catch (error) {
      const cause = messageOf(this.#cancelled.signal.aborted ? this.#cancelled.signal.reason : error);
      const leftOver = await this.#undo(kind, params.data);
      const result = this.#world.store.entry(TASKS, this.#task.id)?.value?.result;
      if (result !== undefined) return { state: "succeeded", status: result };
      return {
        state: "failed",
        status: leftOver
          ? `${cause.replace(/\.?$/, ".")} What it had made could not all be removed: ${leftOver}`
          : cause,
      };
    }
  }

  /** A task that can resume after a crash can also resume after a spell without ZooKeeper. */
  async #runToEnd(kind: TaskKind, params: unknown, signal: AbortSignal): Promise<string> {
    for (let tries = 1;; tries++) {
      try {
        return await kind.run(this.#runWith(signal), params);
      } catch (error) {
        const mayPass = error instanceof Refusal && error.kind === "unavailable";
        if (kind.undo || !mayPass || tries >= MAX_ATTEMPTS) throw error;
        await sleep(this.#world.clock, RETRY_MS, signal);
        await this.#world.store.waitFor(() => true, { timeoutMs: 600_000, signal });
      }
    }
  }

  /** Resolves to what kept the undoing from working, if anything. */
  async #undo(kind: TaskKind, params: unknown): Promise<string | undefined> {
    let problem: string | undefined;
    for (let tries = 0; kind.undo && tries < UNDO_TRIES && !this.#lost.signal.aborted; tries++) {
      problem = await kind.undo(this.#runWith(this.#lost.signal), params).then(() => undefined, messageOf);
      if (problem === undefined) break;
      await sleep(this.#world.clock, RETRY_MS, this.#lost.signal);
    }
    return problem;
  }

  #runWith(signal: AbortSignal): TaskRun {
    const { node, hypervisor } = this.#world;
    const checkpoint = (): unknown => this.#checkpoint;
    const report = (changes: Partial<Task>): void => {
      this.#report = { ...this.#report, ...changes };
      this.#reporter.wake();
    };
    return {
      id: this.#task.id,
      cluster: this.#world,
      node,
      hypervisor,
      secrets: this.#task.secrets,
      signal,
      get checkpoint() {
        return checkpoint();
      },
      save: async (value) => {
        await this.#write({ checkpoint: value });
        this.#checkpoint = value;
      },
      progress: (current, total, status) =>
        report({ current, total: Math.max(1, total), status: status.slice(0, MAX_LINE_CHARACTERS) }),
      note: (line) => report({ log: [...this.#report.log, line.slice(0, MAX_LINE_CHARACTERS)].slice(-MAX_LOG_LINES) }),
      checkClaim: (transaction) => void this.#claimed(transaction),
    };
  }

  #isOurs(task: Task | undefined): task is Task {
    return task?.state === "running" && task.attempts === this.#task.attempts;
  }

  #claimed(transaction: Transaction): Task {
    this.#lost.signal.throwIfAborted();
    const task = transaction.get(TASKS, this.#task.id);
    if (!this.#isOurs(task)) throw new Error("this worker has lost the task");
    return task;
  }

  #write(changes: Partial<Task>): Promise<void> {
    return this.#world.store.transact((transaction) => {
      const task = { ...this.#claimed(transaction), ...this.#report, ...changes };
      transaction.put(TASKS, task.id, task);
      if (task.endedAtMs === null) return;
      recordAct(transaction, {
        atMs: task.endedAtMs,
        caller: task.requestedBy,
        source: this.#world.node,
        action: `task.${task.name}`,
        target: task.id,
        result: task.state === "succeeded" ? "done" : "failed",
        message: task.status,
      });
    });
  }
}
