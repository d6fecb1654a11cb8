/** Who is connected to Ceph and who is barred, and the watches and exclusive locks that they have on volumes. */

import type { Host, World } from "../world.ts";
import type { StoredVolume } from "./storage.ts";

/** A QEMU, as Ceph sees it. */
export interface CephGuest {
  readonly host: Host;
  /** Those that it alone writes to. */
  readonly volumes: readonly string[];
  readonly isGone: boolean;
  /** Why its guest's writes fail from now on, if they do. */
  brokenBy: string | undefined;
}

/** One connection, of a QEMU or of one of our processes. */
export interface Client {
  readonly address: string;
  readonly host: Host;
  readonly guest?: CephGuest;
  /** Whether its native threads run. */
  isRunning(): boolean;
}

/** A path stands for a volume that a guest has although nobody made it. */
export type Watched = StoredVolume | string;

/** A volume that is open for writing. */
export interface Watch {
  readonly client: Client;
  readonly volume: Watched;
  /** Its client has let go without Ceph hearing of it. */
  isAbandoned: boolean;
  /** Infinity while Ceph hears from it. */
  lapsesAtMs: number;
}

const WATCH_TIMEOUT_MS = 30_000;
/** What breaks a guest that is out of Ceph's reach for that long while one of our processes needs its lock. */
export const BARRED_BY_LIBRBD = "librbd took its lock while it was silent";

export class Clients {
  /** The addresses of hosts. */
  readonly blocklist = new Set<string>();
  /** The addresses of single connections. */
  readonly barred = new Set<string>();
  /** Storage addresses. A host that has none here goes by its name. */
  readonly addresses = new Map<Host, string>();
  readonly locks = new Map<Watched, Watch>();
  readonly #watches = new Set<Watch>();
  #nonces = 0;

  constructor(private readonly world: World, private readonly isConnected: (host: Host) => boolean) {
    world.onChange(() => this.refresh());
  }

  ipOf(host: Host): string {
    return this.addresses.get(host) ?? host.name;
  }

  newClient(host: Host, isRunning: () => boolean, guest?: CephGuest): Client {
    return { address: `${this.ipOf(host)}:0/${++this.#nonces}`, host, isRunning, guest };
  }

  isBlocklisted(host: Host): boolean {
    return this.blocklist.size > 0 && this.blocklist.has(this.ipOf(host));
  }

  isBarred(client: Client): boolean {
    return this.barred.has(client.address) || this.isBlocklisted(client.host);
  }

  bar(address: string, reason: string): void {
    this.barred.add(address);
    for (const { client } of this.#watches) {
      if (client.address === address && client.guest) client.guest.brokenBy = reason;
    }
    this.refresh();
  }

  watch(client: Client, volume: Watched): Watch {
    const watch = { client, volume, isAbandoned: false, lapsesAtMs: Infinity };
    this.#watches.add(watch);
    this.refresh([watch]);
    return watch;
  }

  /** A clean close, which also gives up the lock. */
  unwatch(watch: Watch): void {
    this.#watches.delete(watch);
    if (this.locks.get(watch.volume) === watch) this.locks.delete(watch.volume);
  }

  abandon(watch: Watch): void {
    watch.isAbandoned = true;
    this.refresh([watch]);
  }

  /** A client that is paused or cut off drops out as a dead one does, and may still write when it is back. */
  watchers(volume: Watched): string[] {
    return [...this.#watches].filter((watch) => watch.volume === volume && this.#counts(watch))
      .map(({ client }) => client.address);
  }

  isLockedByAnother({ volume, client }: Watch): boolean {
    const holder = this.locks.get(volume);
    return holder !== undefined && holder.client !== client && this.#counts(holder);
  }

  /** Does as librbd does before a change. False while the holder is silent and still counts as a watcher. */
  tryLock(watch: Watch): boolean {
    const holder = this.locks.get(watch.volume);
    if (holder && holder !== watch) {
      if (holder.lapsesAtMs === Infinity) {
        // A guest that hands its lock over takes it back with its next write.
        if (holder.client.guest && !watch.client.guest) return true;
      } else if (this.#counts(holder)) return false;
      else if (holder.client !== watch.client) {
        const { guest } = holder.client;
        const hasNoOtherCause = guest && (guest.brokenBy ?? BARRED_BY_LIBRBD) === BARRED_BY_LIBRBD;
        this.breakLock(holder, watch.client.host);
        if (hasNoOtherCause && !watch.client.guest) guest.brokenBy = BARRED_BY_LIBRBD;
      }
    }
    this.locks.set(watch.volume, watch);
    return true;
  }

  breakLock(holder: Watch, by: Host): void {
    const { client, volume } = holder;
    const name = typeof volume === "string" ? volume : `${volume.pool.settings.name}/${volume.name}`;
    this.world.note("ceph", `${by.name} breaks the lock of ${client.host.name} on ${name}`);
    if (client.guest) client.guest.brokenBy = "the breaking of its lock";
    if (!this.isBarred(client)) this.bar(client.address, "the breaking of its lock");
    if (this.locks.get(volume) === holder) this.locks.delete(volume);
  }

  /** Notices who has fallen silent, has come back, or is barred. */
  refresh(watches: Iterable<Watch> = this.#watches): void {
    const nowMs = this.world.clock.monotonicMs();
    for (const watch of watches) {
      const { client, isAbandoned } = watch;
      if (this.isBarred(client)) watch.lapsesAtMs = -Infinity;
      else if (!isAbandoned && client.isRunning() && this.isConnected(client.host)) watch.lapsesAtMs = Infinity;
      else watch.lapsesAtMs = Math.min(watch.lapsesAtMs, nowMs + WATCH_TIMEOUT_MS);
      if (isAbandoned && !this.#counts(watch)) this.#watches.delete(watch);
    }
  }

  #counts(watch: Watch): boolean {
    return this.world.clock.monotonicMs() < watch.lapsesAtMs;
  }
}
