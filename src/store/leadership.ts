/**
 * The election of the primary. Whoever creates the `primary` record is primary for that session, under a term
 * one higher than the last. Believing oneself primary proves nothing, so every write of the primary goes through
 * `transact` or `allocate` here, which commit only in the term that they began in.
 */

import type { Clock } from "../host/clock.ts";
import type { Log } from "../host/log.ts";
import { Loop } from "../host/loop.ts";
import { THE_CLUSTER } from "../model/records/audit.ts";
import { Refusal } from "../model/refusal.ts";
import { recordAct } from "./audit_trail.ts";
import { ELECTION, MEMBERS, NODES, ONLY, PRIMARY } from "./collections.ts";
import type { Membership } from "./membership.ts";
import type { Store } from "./store.ts";
import type { Reader, Transaction } from "./transaction.ts";

/** How long a candidate lets a better one go first: the chosen successor, or one that is not fenced. */
const DEFERENCE_MS = 3000;
/** The request to hand over came through the floating address, so its answer has to leave before the address does. */
const REPLY_GRACE_MS = 200;

export function primaryNode(reader: Reader): string | undefined {
  return reader.get(PRIMARY, ONLY)?.node;
}

/** The node that has been asked to take over. */
export function chosenSuccessor(reader: Reader): string | null {
  return reader.get(ELECTION, ONLY)?.successor ?? null;
}

/** The connected coordinators that are not fenced. */
export function fitCoordinators(reader: Reader): string[] {
  return reader.list(NODES).filter(({ name, role, fence }) =>
    role === "coordinator" && !fence && reader.get(MEMBERS, name)
  )
    .map(({ name }) => name);
}

/** One node's time as primary, from its election until it stops. */
export class Term {
  readonly #store: Store;

  constructor(store: Store, readonly number: number) {
    this.#store = store;
  }

  transact<T>(decide: (transaction: Transaction) => T): Promise<T> {
    return this.#store.transact((transaction) => decide(this.#checked(transaction)));
  }

  allocate<T>(decide: (transaction: Transaction) => T): Promise<T> {
    return this.#store.allocate((transaction) => decide(this.#checked(transaction)));
  }

  /**
   * For an act outside ZooKeeper, which cannot check a term: does it straight after a commit has proved both the term
   * and `stillWanted`, and not if that proof has had time to go stale.
   */
  async act<T>(clock: Clock, stillWanted: (transaction: Transaction) => boolean, action: () => Promise<T>): Promise<T> {
    const beganMs = clock.monotonicMs();
    if (!await this.transact(stillWanted)) throw new Refusal("failed", "the records have changed meanwhile");
    if (!this.#store.isFresh(beganMs)) throw new Refusal("unavailable", "ZooKeeper answered too late to act on");
    return action();
  }

  #checked(transaction: Transaction): Transaction {
    const terms = [transaction.get(ELECTION, ONLY)?.term, transaction.get(PRIMARY, ONLY)?.term];
    if (terms.some((term) => term !== this.number)) throw new Refusal("unavailable", `term ${this.number} is over`);
    return transaction;
  }
}

export interface Duties {
  /** Gives up all that a primary has. It has finished before another node is let in by a planned hand-over. */
  stop(): Promise<void>;
}

export interface LeadershipOptions {
  store: Store;
  clock: Clock;
  log: Log;
  node: string;
  membership: Membership;
  /** Called on winning, and again when the same term is found to have outlasted a lost connection. */
  startDuties: (term: Term) => Duties;
}

export class Leadership {
  readonly #options: LeadershipOptions;
  readonly #loop: Loop;
  readonly #unsubscribe: () => void;
  #won: { term: number; token: string } | undefined;
  #duties: Duties | undefined;
  /** Since when the present reason to wait has stood. */
  #waiting: { reason: string; sinceMs: number } | undefined;

  constructor(options: LeadershipOptions) {
    this.#options = options;
    this.#loop = new Loop(options, "Election", () => this.#pass());
    this.#unsubscribe = options.store.subscribe((change) => {
      if (!change || [ELECTION, PRIMARY, MEMBERS, NODES].some((c) => c === change.collection)) this.#loop.wake();
    });
    this.#loop.wake();
  }

  /** Stops the duties. The record goes when the store is closed. */
  async stop(): Promise<void> {
    this.#unsubscribe();
    await this.#loop.stop();
    await this.#stopDuties("the daemon is stopping");
  }

  #ownTerm(reader: Reader): number | undefined {
    const { node, membership } = this.#options;
    const primary = reader.get(PRIMARY, ONLY);
    const isOwn = primary?.node === node && primary.term === this.#won?.term && this.#won.token === membership.token;
    return isOwn ? primary.term : undefined;
  }

  async #pass(): Promise<number | undefined> {
    const { store, membership } = this.#options;
    const term = store.isCurrent ? this.#ownTerm(store) : undefined;
    if (term !== undefined) return await this.#serve(term);
    await this.#stopDuties(store.isCurrent ? "its term is over" : "it is cut off from ZooKeeper");
    return store.isCurrent && membership.hasJoined() ? await this.#runForPrimary() : undefined;
  }

  async #serve(term: number): Promise<number | undefined> {
    const { store, node, log, startDuties } = this.#options;
    const successor = chosenSuccessor(store);
    const others = fitCoordinators(store).filter((name) => name !== node);
    const fenced = store.get(NODES, node)?.fence != null;
    if (others.includes(successor ?? "") || (fenced && others.length > 0)) {
      const leftMs = this.#waitLeftMs(`hand over term ${term}`, REPLY_GRACE_MS);
      if (leftMs > 0) return leftMs;
      await this.#stopDuties(`${successor ?? "another node"} takes over`);
      await store.transact((transaction) => {
        if (this.#ownTerm(transaction) === term) transaction.delete(PRIMARY, ONLY);
      });
      return 0;
    }
    if (!this.#duties) {
      log.info(`Now primary, in term ${term}`);
      this.#duties = startDuties(new Term(store, term));
    }
    // The successor has gone away, or is this node.
    if (successor !== null) {
      await new Term(store, term).transact((transaction) => {
        const election = transaction.get(ELECTION, ONLY);
        if (election?.successor === successor) transaction.put(ELECTION, ONLY, { ...election, successor: null });
      });
    }
  }

  async #runForPrimary(): Promise<number | undefined> {
    const { store, node, membership, clock } = this.#options;
    // A record in this node's name that is not this process's is left over from before a restart.
    const isVacant = (reader: Reader): boolean => (primaryNode(reader) ?? node) === node;
    if (!isVacant(store)) return this.#waiting = undefined;
    const defers = (chosenSuccessor(store) ?? node) !== node || store.get(NODES, node)?.fence != null;
    const leftMs = defers ? this.#waitLeftMs(`follow term ${store.get(ELECTION, ONLY)?.term}`, DEFERENCE_MS) : 0;
    if (leftMs > 0) return leftMs;
    this.#won = await store.transact((transaction) => {
      if (!isVacant(transaction)) return undefined;
      membership.check(transaction);
      const election = transaction.get(ELECTION, ONLY);
      const term = (election?.term ?? 0) + 1;
      transaction.put(ELECTION, ONLY, { ...election, term, successor: null });
      transaction.put(PRIMARY, ONLY, { node, term });
      const act = { caller: THE_CLUSTER, source: node, action: "node.primary", target: node };
      recordAct(transaction, { ...act, atMs: clock.wallMs(), message: `Primary in term ${term}` }, String(term));
      return { term, token: membership.token };
    });
    return 0;
  }

  /** How much of `forMs` is left since `reason` first came up. */
  #waitLeftMs(reason: string, forMs: number): number {
    const nowMs = this.#options.clock.monotonicMs();
    if (this.#waiting?.reason !== reason) this.#waiting = { reason, sinceMs: nowMs };
    return Math.ceil(this.#waiting.sinceMs + forMs - nowMs);
  }

  async #stopDuties(reason: string): Promise<void> {
    const duties = this.#duties;
    if (!duties) return;
    this.#duties = undefined;
    this.#options.log.info(`No longer primary: ${reason}`);
    await duties.stop();
  }
}
