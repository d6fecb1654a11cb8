/** How a process's requests reach Ceph, and all that can happen to them on the way. */

import type { Admit } from "../../../src/host/ceph/ceph.ts";
import { sleep, withDeadline } from "../../../src/host/clock.ts";
import { Refusal } from "../../../src/model/refusal.ts";
import type { Process } from "../world.ts";
import type { CephTwin } from "./ceph.ts";
import type { Client, Watch } from "./clients.ts";
import { noRoom, worded } from "./refusals.ts";
import type { StoredVolume } from "./storage.ts";

export type Service = "monitors" | "osds";

const LOCK_POLL_MS = 1000;

/** One session, for as long as it is not barred. Then the next call gets a new one. */
export class Connection {
  #session: Session | undefined;
  #isClosed = false;

  constructor(readonly twin: CephTwin, readonly process: Process, readonly deadlinesMs: Record<Service, number>) {}

  async session(action: string, admit?: Admit): Promise<Session> {
    if (this.#isClosed) throw worded(action, new Refusal("unavailable", "This process is stopping"));
    const session = this.#session ??= new Session(this);
    await admit?.(session.client.address);
    return session;
  }

  drop(address: string): void {
    if (this.#session?.client.address === address) this.#session = undefined;
  }

  close(): void {
    this.#isClosed = true;
  }
}

export class Session {
  readonly client: Client;
  /** Whether Ceph has told it so. */
  wasBarred = false;

  constructor(readonly connection: Connection) {
    const { twin, process } = connection;
    this.client = twin.clients.newClient(process.host, () => process.isScheduled);
  }

  /** One request. It lands even if its process has died meanwhile. The monitors answer a barred client too. */
  ask<T>(action: string, service: Service, work: () => T): Promise<T> {
    const { twin, process, deadlinesMs } = this.connection;
    const unavailable = (problem: string): Refusal => worded(action, new Refusal("unavailable", problem));
    const answer = process.call(twin.delayMs(), () => {
      if (!twin.answers(process.host, service)) return new Promise<T>(() => {});
      if (service === "osds" && twin.clients.isBarred(this.client)) {
        this.wasBarred = true;
        this.connection.drop(this.client.address);
        throw unavailable("this connection or its host is blocklisted");
      }
      if (service === "osds") twin.requestCount++;
      try {
        const result = work();
        return twin.losesReply() ? new Promise<T>(() => {}) : result;
      } catch (error) {
        throw error instanceof Refusal ? worded(action, error) : error;
      }
    });
    return withDeadline(process.clock, deadlinesMs[service], answer, () => unavailable("Ceph did not answer in time"));
  }

  /** A request that needs the exclusive lock. It waits for a holder that is silent, and then breaks its lock. */
  async askLocked<T>(action: string, watch: () => Watch, work: () => T): Promise<T> {
    const { twin, process } = this.connection;
    while (true) {
      const done = await this.ask(action, "osds", () => {
        const own = watch();
        // On a full pool, a guest would neither hand its lock over nor do the work.
        if (twin.clients.isLockedByAnother(own) && (own.volume as StoredVolume).pool.isFull) throw noRoom();
        return twin.clients.tryLock(own) && { result: work() };
      });
      if (done) return done.result;
      await sleep(process.clock, LOCK_POLL_MS);
    }
  }

  async close(watch: Watch): Promise<void> {
    const { clients } = this.connection.twin;
    await this.ask("close a volume", "osds", () => clients.unwatch(watch)).catch(() => clients.abandon(watch));
  }
}

/** The calls of one view of a connection. */
export class Caller {
  constructor(readonly connection: Connection, private readonly admit?: Admit) {}

  session(action: string): Promise<Session> {
    return this.connection.session(action, this.admit);
  }

  async ask<T>(action: string, service: Service, work: () => T): Promise<T> {
    return await (await this.session(action)).ask(action, service, work);
  }

  /**
   * Opens a volume for writing, changes it and closes it. Each `yield` in `steps` ends one request, so the process may
   * die, pause or be barred there.
   */
  async change(action: string, find: () => StoredVolume, steps: (volume: StoredVolume) => Iterator<void> | void) {
    const session = await this.session(action);
    let opened: { volume: StoredVolume; watch: Watch } | undefined;
    let rest: Iterator<void> | void;
    const open = (): Watch => {
      const volume = opened?.volume ?? find();
      opened ??= { volume, watch: this.connection.twin.clients.watch(session.client, volume) };
      return opened.watch;
    };
    const step = (): boolean => (rest ??= steps(opened!.volume))?.next().done ?? true;
    try {
      while (!await session.askLocked(action, open, step));
    } finally {
      if (opened) await session.close(opened.watch);
    }
  }
}

/** Cuts work on these blocks into a few steps. */
export function inParts<T>(blocks: readonly T[]): T[][] {
  const size = Math.ceil(blocks.length / 3);
  return [0, 1, 2].map((part) => blocks.slice(part * size, (part + 1) * size)).filter((part) => part.length > 0);
}
