/** The cluster's records: read from a live cache, and changed by transactions. */

import { type Clock, sleep } from "../host/clock.ts";
import type { Log } from "../host/log.ts";
import { type ZkConnector, ZkError, type ZkOp } from "../host/zookeeper/zookeeper.ts";
import { Refusal } from "../model/refusal.ts";
import { Cache, type Change, type Entry, toEntry } from "./cache.ts";
import { type Collection, foldersOf, keyOf, pathOf, ROOT_PATH } from "./collection.ts";
import type { Layout } from "./collections.ts";
import { Connection } from "./connection.ts";
import { isDamaged, isDisposable } from "./damage.ts";
import { type EntrySource, Transaction, type Write } from "./transaction.ts";

/** Every allocation rewrites this node, which puts all of them in one order. */
const ALLOCATION_PATH = `${ROOT_PATH}/allocation`;
const MAX_ATTEMPTS = 50;

export interface StoreOptions {
  connect: ZkConnector;
  clock: Clock;
  log: Log;
  layout: Layout;
}

export type Snapshot = Map<Collection, Map<string, Entry<unknown>>>;

export interface WaitOptions {
  timeoutMs: number;
  signal?: AbortSignal;
}

function cutOff(cause?: unknown): Refusal {
  const message = "This node cannot reach ZooKeeper, so it does not know the cluster's state. VMs keep running. " +
    "Check that most coordinators are up, and try again.";
  return new Refusal("unavailable", message, { cause });
}

function isLoss(error: unknown): boolean {
  return error instanceof ZkError && (error.code === "connection-lost" || error.code === "expired");
}

function isConflict(error: unknown): boolean {
  return error instanceof ZkError && ["bad-version", "no-node", "node-exists"].includes(error.code);
}

export class Store implements EntrySource {
  readonly #clock: Clock;
  readonly #layout: Layout;
  readonly #cache: Cache;
  readonly #connection: Connection;
  readonly #listeners = new Set<(change: Change | null) => void>();
  #allocations: Promise<unknown> = Promise.resolve();

  /** Starts to connect. The store can be used once `isCurrent`. */
  constructor({ connect, clock, log, layout }: StoreOptions) {
    this.#clock = clock;
    this.#layout = layout;
    this.#cache = new Cache(layout.cached, (change, entry) => {
      if (entry?.error) log.error(entry.error.message);
      this.#notify(change);
    });
    const folders = [...layout.cached, ...layout.uncached].flatMap((c) => [`${ROOT_PATH}/${c.name}`, ...foldersOf(c)]);
    const skeleton = [...new Set([ROOT_PATH, ALLOCATION_PATH, ...folders])];
    const onStateChange = (): void => this.#notify(null);
    this.#connection = new Connection({ connect, clock, log, cache: this.#cache, skeleton, onStateChange });
  }

  /** False while ZooKeeper is out of reach. The cache then holds the last known state, which may be old. */
  get isCurrent(): boolean {
    return this.#connection.isCurrent;
  }

  /** Changes when a session has expired, and taken its ephemeral records with it. */
  get sessionNumber(): number {
    return this.#connection.sessionNumber;
  }

  get isClosed(): boolean {
    return this.#connection.isClosed;
  }

  get sessionTimeoutMs(): number {
    return this.#connection.session.timeoutMs();
  }

  /**
   * Whether a transaction that began at `beganMs` is recent enough to act on. Nobody can have been given this
   * process's place yet, unless it has been paused or starved since.
   */
  isFresh(beganMs: number): boolean {
    return this.#clock.monotonicMs() - beganMs < this.sessionTimeoutMs / 3;
  }

  requireCurrent(): void {
    if (!this.isCurrent) throw cutOff();
  }

  entry<T>(collection: Collection<T>, key: string): Entry<T> | undefined {
    return this.#cache.entry(collection, key);
  }

  get<T>(collection: Collection<T>, key: string): T | undefined {
    const entry = this.entry(collection, key);
    if (!entry?.error || entry.value !== undefined) return entry?.value;
    if (isDamaged(entry) && isDisposable(collection)) return undefined;
    throw entry.error;
  }

  /** The cached records that are damaged. */
  damaged(): Change[] {
    return this.#cache.damaged();
  }

  list<T>(collection: Collection<T>): readonly T[] {
    return this.#cache.values(collection);
  }

  /** Grows with each change of the collection in this process's cache. */
  revisionOf(collection: Collection): number {
    return this.#cache.revisionOf(collection);
  }

  keys(collection: Collection): Iterable<string> {
    return this.#cache.entries(collection).keys();
  }

  /** Reads a record from ZooKeeper itself. */
  async fetch<T>(collection: Collection<T>, key: string): Promise<Entry<T> | undefined> {
    const node = await this.#reach(() => this.#connection.session.get(pathOf(collection, key), false));
    return node ? toEntry(collection, key, node) : undefined;
  }

  /** Every record of the collections, by key. Those that are cached are all from one moment, after this call began. */
  async snapshot(collections: readonly Collection[]): Promise<Snapshot> {
    const snapshot: Snapshot = new Map(collections.map((collection) => [collection, new Map()]));
    for (const [collection, entries] of snapshot) {
      for (const folder of this.#layout.cached.includes(collection) ? [] : foldersOf(collection)) {
        const leaves = await this.#reach(() => this.#connection.session.children(folder, false));
        for (const key of (leaves ?? []).map(keyOf)) {
          const entry = await this.fetch(collection, key);
          if (entry) entries.set(key, entry);
        }
      }
    }
    await this.catchUp();
    for (const collection of collections.filter((one) => this.#layout.cached.includes(one))) {
      snapshot.set(collection, new Map(this.#cache.entries(collection)));
    }
    return snapshot;
  }

  /** Reports each changed record, and null when `isCurrent` may have changed. Returns a function that stops it. */
  subscribe(listener: (change: Change | null) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /**
   * Calls `look` now and after each change, while the cache is current, until it returns something or throws. Resolves
   * to undefined if the time runs out first, and rejects if `signal` aborts.
   */
  waitFor<T>(look: () => T | undefined, { timeoutMs, signal }: WaitOptions): Promise<T | undefined> {
    const { promise, resolve, reject } = Promise.withResolvers<T | undefined>();
    const check = (): void => {
      try {
        signal?.throwIfAborted();
        const found = this.isCurrent ? look() : undefined;
        if (found !== undefined) resolve(found);
      } catch (error) {
        reject(error);
      }
    };
    const unsubscribe = this.subscribe(check);
    const cancelTimer = this.#clock.after(timeoutMs, () => resolve(undefined));
    signal?.addEventListener("abort", check);
    check();
    return promise.finally(() => {
      unsubscribe();
      cancelTimer();
      signal?.removeEventListener("abort", check);
    });
  }

  /** Brings the cache up to date with every change that was made before this call. */
  catchUp(): Promise<void> {
    return this.#reach(async () => {
      await this.#connection.session.sync();
      await this.#cache.caughtUp();
    });
  }

  /**
   * Runs `decide` on the newest state, commits what it wrote if nothing that it read has changed, and otherwise runs it
   * again. So `decide` must have no other effect. If it only reads, the commit still proves that what it read is
   * current. Afterwards the cache shows the change.
   */
  transact<T>(decide: (transaction: Transaction) => T): Promise<T> {
    return this.#run(decide, async () => {
      await this.catchUp();
      return [];
    });
  }

  /**
   * A transaction that hands out something scarce: a name, a MAC address, a node's memory, a volume's one writer. No
   * other allocation, in any process, comes between its reads and its commit.
   */
  allocate<T>(decide: (transaction: Transaction) => T): Promise<T> {
    const prepare = (): Promise<ZkOp[]> =>
      this.#reach(async () => {
        const { session } = this.#connection;
        const [, node] = await Promise.all([session.sync(), session.get(ALLOCATION_PATH, false)]);
        await this.#cache.caughtUp();
        return [{ op: "set", path: ALLOCATION_PATH, data: "", version: node?.version ?? 0 }];
      });
    // A record that this release cannot read may hold the very thing that is asked for.
    const source: EntrySource = {
      entry: (collection, key) => this.entry(collection, key),
      get: (collection, key) => this.get(collection, key),
      list: (collection) => this.#cache.allValues(collection),
    };
    // Taking turns here spares this process's own allocations from undoing each other.
    const result = this.#allocations.then(() => this.#run(decide, prepare, source));
    this.#allocations = result.catch(() => {});
    return result;
  }

  /** Writes a record of which this process is the only writer, whatever version it has. It must exist. */
  overwrite(records: readonly { collection: Collection; key: string; data: string }[]): Promise<void> {
    const ops = records.map(({ collection, key, data }): ZkOp => ({
      op: "set",
      path: pathOf(collection, key),
      data,
      version: -1,
    }));
    return this.#reach(() => this.#connection.session.multi(ops));
  }

  close(): Promise<void> {
    return this.#connection.close();
  }

  #notify(change: Change | null): void {
    for (const listener of [...this.#listeners]) listener(change);
  }

  async #reach<T>(call: () => Promise<T>): Promise<T> {
    this.requireCurrent();
    try {
      return await call();
    } catch (error) {
      throw isLoss(error) ? cutOff(error) : error;
    }
  }

  async #run<T>(
    decide: (transaction: Transaction) => T,
    prepare: () => Promise<ZkOp[]>,
    source: EntrySource = this,
  ): Promise<T> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const guards = await prepare();
      this.requireCurrent();
      const transaction = new Transaction(source);
      const result = decide(transaction);
      const writes = transaction.writes();
      const ops = [...transaction.ops(), ...writes.length > 0 ? guards : []];
      try {
        if (ops.length > 0) await this.#connection.session.multi(ops);
      } catch (error) {
        if (isConflict(error)) continue;
        if (!isLoss(error)) throw error;
        if (writes.length === 0) throw cutOff(error);
        if (!await this.#tookEffect(writes)) continue;
      }
      // The commit stands even if the cache cannot follow; the cache then says that it is not current.
      await this.#cache.caughtUp().catch(() => {});
      return result;
    }
    throw new Refusal("unavailable", "Too many others are changing the same records. Nothing was changed; try again.");
  }

  /** Settles a commit whose reply was lost, by reading its records again. */
  async #tookEffect(writes: readonly Write[]): Promise<boolean> {
    const deadlineMs = this.#clock.monotonicMs() + this.sessionTimeoutMs;
    for (let leftMs = this.sessionTimeoutMs; leftMs > 0; leftMs = deadlineMs - this.#clock.monotonicMs()) {
      // The failed call may come before the event that tells of the lost connection.
      await sleep(this.#clock, 50);
      if (!await this.waitFor(() => true, { timeoutMs: leftMs })) break;
      const { session } = this.#connection;
      const found = await Promise.all([session.sync(), ...writes.map(({ path }) => session.get(path, false))])
        .then(([, ...nodes]) => nodes, () => undefined);
      if (!found) continue;
      if (writes.every(({ data }, index) => (found[index]?.data ?? null) === data)) return true;
      if (
        writes.some(({ version, ephemeral }, i) => !ephemeral && version !== undefined && found[i]?.version === version)
      ) return false;
      if (writes.every(({ version }, index) => version === undefined && !found[index])) return false;
      break;
    }
    throw new Refusal(
      "unavailable",
      "The connection to ZooKeeper broke during this change, so it may or may not have been made. Look, then try again.",
    );
  }
}
