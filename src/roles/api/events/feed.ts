/**
 * Turns changes in this API's cache into events, and keeps the newest. An event tells the state after a change, so
 * changes in quick succession can merge into one.
 */

import type { Cluster } from "../../../cluster/cluster.ts";
import { randomHex } from "../../../host/random.ts";
import { messageOf } from "../../../model/refusal.ts";
import type { Role } from "../../../model/values/role.ts";
import type { EventReply } from "../../../protocol/replies/event.ts";
import { KEPT_EVENTS } from "../../../protocol/specs/cluster/events.ts";
import type { Change } from "../../../store/cache.ts";
import { censoredJson } from "../access/secrecy.ts";
import type { Subject } from "./subject.ts";

/** The records of one transaction reach the cache one by one. This lets them all arrive. */
const GATHER_MS = 5;

export interface KeptEvent extends Pick<EventReply, "id" | "type" | "key" | "name"> {
  atMs: number;
  role: Role;
  json: string;
  jsonForAdmins: string | undefined;
}

export function eventJson({ json, jsonForAdmins }: KeptEvent, role: Role): string {
  return role === "admin" ? jsonForAdmins ?? json : json;
}

interface Tracked {
  subject: Subject;
  known: Map<string, { name: string; row?: string }>;
  /** The keys to look at, and whether the subject's own record has changed. */
  dirty: Map<string, boolean>;
}

function nameOf({ name }: Subject, key: string, record: unknown): string {
  return name?.(record) ?? String(Object(record).name ?? key);
}

export class EventFeed {
  readonly #cluster: Cluster;
  readonly #tracked: readonly Tracked[];
  readonly #origin: string;
  readonly #ring: KeptEvent[] = [];
  readonly #listeners = new Set<() => void>();
  readonly #unsubscribe: () => void;
  #end = 0;
  #hasBegun = false;
  #cancelTimer: (() => void) | undefined;

  constructor(cluster: Cluster, subjects: readonly Subject[]) {
    this.#cluster = cluster;
    this.#tracked = subjects.map((subject) => ({ subject, known: new Map(), dirty: new Map() }));
    this.#origin = randomHex(cluster.random, 4);
    this.#unsubscribe = cluster.store.subscribe((change) => this.#note(change));
    this.#note(null);
  }

  /** The position of the next event. */
  get end(): number {
    return this.#end;
  }

  /** The position of the oldest event that is kept. */
  get start(): number {
    return Math.max(0, this.#end - KEPT_EVENTS);
  }

  at(position: number): KeptEvent {
    return this.#ring[position % KEPT_EVENTS] as KeptEvent;
  }

  /** The id that resumes at `position`. */
  idBefore(position: number, atMs = this.#cluster.clock.wallMs()): string {
    return `${Math.floor(atMs)}-${this.#origin}-${position}`;
  }

  /** Where to go on after `id`. For one from another process, or too old, only its time can tell, and not exactly. */
  positionAfter(id: string): { position: number; isExact: boolean } {
    const [atMs, origin, number] = id.split("-");
    let position = Number(number);
    if (origin === this.#origin && position >= this.start && position <= this.#end) return { position, isExact: true };
    for (position = this.#end; position > this.start && this.at(position - 1).atMs >= Number(atMs);) position--;
    return { position, isExact: false };
  }

  subscribe(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  stop(): void {
    this.#unsubscribe();
    this.#cancelTimer?.();
  }

  #begin(): void {
    const { store } = this.#cluster;
    this.#hasBegun = true;
    for (const { subject, known } of this.#tracked) {
      for (const key of store.keys(subject.collection)) {
        const record = store.entry(subject.collection, key)?.value;
        if (record === undefined) continue;
        // Only such rows are looked at with no change of their own, and need something to compare with.
        const row = subject.anyKey && JSON.stringify(subject.row(record, store));
        known.set(key, { name: nameOf(subject, key, record), row });
      }
    }
  }

  #note(change: Change | null): void {
    const { store, clock } = this.#cluster;
    if (!this.#hasBegun) return void (store.isCurrent && this.#guarded(() => this.#begin()));
    for (const { subject, known, dirty } of change ? this.#tracked : []) {
      const { collection, key } = change as Change;
      if (collection === subject.collection) dirty.set(key, true);
      const keys = subject.anyKey?.includes(collection) ? known.keys() : subject.sameKey?.includes(collection) && [key];
      for (const touched of keys || []) dirty.set(touched, dirty.get(touched) ?? false);
    }
    if (!this.#tracked.some(({ dirty }) => dirty.size > 0)) return;
    this.#cancelTimer ??= clock.after(GATHER_MS, () => this.#publish());
  }

  #publish(): void {
    this.#cancelTimer = undefined;
    if (!this.#cluster.store.isCurrent) return;
    const endBefore = this.#end;
    for (const tracked of this.#tracked) {
      for (const [key, isOwn] of tracked.dirty) this.#guarded(() => this.#look(tracked, key, isOwn));
      tracked.dirty.clear();
    }
    if (this.#end > endBefore) { for (const listener of [...this.#listeners]) listener(); }
  }

  /** One record that cannot be read must not stop the events of the others. */
  #guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#cluster.log.warn(`Cannot make an event: ${messageOf(error)}`);
    }
  }

  #look({ subject, known }: Tracked, key: string, isOwn: boolean): void {
    const { store } = this.#cluster;
    const [record, before] = [store.get(subject.collection, key), known.get(key)];
    if (record === undefined) {
      known.delete(key);
      if (!before || subject.omitDeletions) return;
      return this.#add(subject, { action: "deleted", key, name: before.name, message: "", data: null });
    }
    const data = subject.row(record, store);
    const [name, row] = [nameOf(subject, key, record), JSON.stringify(data)];
    if (!isOwn && row === before?.row) return;
    known.set(key, { name, row });
    const message = subject.describe?.(data) ?? "";
    this.#add(
      subject,
      { action: before ? "changed" : "created", key, name, message, data },
      subject.rowForAdmins?.(record, store),
    );
  }

  #add(
    { type, role = "viewer", describe }: Subject,
    rest: Pick<EventReply, "action" | "key" | "name" | "message"> & { data: unknown },
    dataForAdmins?: unknown,
  ): void {
    const atMs = this.#cluster.clock.wallMs();
    const id = this.idBefore(this.#end + 1, atMs);
    const event = { id, time: new Date(atMs).toISOString(), type, ...rest };
    const json = censoredJson(event);
    const jsonForAdmins = dataForAdmins === undefined
      ? undefined
      : JSON.stringify({ ...event, message: describe?.(dataForAdmins) ?? "", data: dataForAdmins });
    this.#ring[this.#end++ % KEPT_EVENTS] = {
      id,
      atMs,
      type,
      key: rest.key,
      name: rest.name,
      role,
      json,
      jsonForAdmins,
    };
  }
}
