/** Keeps a ZooKeeper session, and the cache on it current, through lost connections and expired sessions. */

import { type Clock, sleep } from "../host/clock.ts";
import type { Log } from "../host/log.ts";
import { type ZkConnector, ZkError, type ZkEvent, type ZkSession } from "../host/zookeeper/zookeeper.ts";
import { messageOf } from "../model/refusal.ts";
import type { Cache } from "./cache.ts";

const RELOAD_RETRY_MS = 500;

export interface ConnectionOptions {
  connect: ZkConnector;
  clock: Clock;
  log: Log;
  cache: Cache;
  /** Paths that must exist, parents first. */
  skeleton: readonly string[];
  /** Called whenever `isCurrent` or `sessionNumber` changes. */
  onStateChange: () => void;
}

export class Connection {
  readonly #options: ConnectionOptions;
  #session!: ZkSession;
  #sessionNumber = 0;
  #isCurrent = false;
  #connected = false;
  #closed = false;
  /** Aborted when the load of the cache that is under way no longer counts. */
  #loading = new AbortController();

  constructor(options: ConnectionOptions) {
    this.#options = options;
    this.#open();
  }

  get session(): ZkSession {
    return this.#session;
  }

  get sessionNumber(): number {
    return this.#sessionNumber;
  }

  get isCurrent(): boolean {
    return this.#isCurrent;
  }

  get isClosed(): boolean {
    return this.#closed;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#markStale();
    await this.#session.close();
  }

  #open(): void {
    const number = ++this.#sessionNumber;
    this.#session = this.#options.connect((event) => {
      if (number === this.#sessionNumber && !this.#closed) this.#handle(event);
    });
  }

  #handle(event: ZkEvent): void {
    const { log, cache } = this.#options;
    switch (event.type) {
      case "connected":
        this.#connected = true;
        return void this.#load();
      case "disconnected":
        if (this.#connected) log.warn("Lost the connection to ZooKeeper");
        this.#connected = false;
        return this.#markStale();
      case "expired":
        log.warn("The ZooKeeper session has expired; starting another");
        this.#connected = false;
        this.#session.close().catch((error) => log.warn(`Cannot close the old session: ${messageOf(error)}`));
        this.#open();
        return this.#markStale();
      default: {
        const { signal } = this.#loading;
        // A failed read leaves a record without a watch, which only reading everything again can mend.
        cache.refresh(this.#session, event.type, event.path).catch(() => {
          if (!signal.aborted && this.#connected) void this.#load();
        });
      }
    }
  }

  #markStale(): void {
    this.#loading.abort();
    this.#isCurrent = false;
    this.#options.onStateChange();
  }

  async #load(): Promise<void> {
    const { clock, log, cache, onStateChange } = this.#options;
    this.#markStale();
    const { signal } = this.#loading = new AbortController();
    const session = this.#session;
    let reported = "";
    while (!signal.aborted) {
      try {
        await session.sync();
        await this.#makeSkeleton(session);
        await cache.reload(session);
        await cache.caughtUp();
        if (signal.aborted) return;
        this.#isCurrent = true;
        log.info("Connected to ZooKeeper");
        return onStateChange();
      } catch (error) {
        if (!signal.aborted && reported !== messageOf(error)) log.warn(`Cannot read ZooKeeper: ${messageOf(error)}`);
        reported = messageOf(error);
        await sleep(clock, RELOAD_RETRY_MS, signal);
      }
    }
  }

  async #makeSkeleton(session: ZkSession): Promise<void> {
    const { skeleton } = this.#options;
    const found = await Promise.all(skeleton.map((path) => session.get(path, false)));
    const missing = skeleton.filter((_, index) => !found[index]);
    if (missing.length === 0) return;
    try {
      await session.multi(missing.map((path) => ({ op: "create", path, data: "" })));
    } catch (error) {
      if (!(error instanceof ZkError && error.code === "node-exists")) throw error;
      await this.#makeSkeleton(session);
    }
  }
}
