/** The OSDs, and the placement groups that move between them as time passes. Volumes' I/O does not depend on them. */

import type { Osd, PlacementGroup, Pool } from "../../../src/host/ceph/ceph_cluster.ts";
import type { World } from "../world.ts";
import { invalid, missing } from "./refusals.ts";
import type { Storage } from "./storage.ts";

export interface StoredOsd extends Pick<Osd, "id" | "uuid" | "host" | "in" | "weight" | "deviceClass"> {
  /** Whether its daemon runs whenever its host does. */
  isStarted: boolean;
  isDestroyed: boolean;
  /** One that is marked down while it runs comes back. */
  downUntilMs: number;
}

const COMEBACK_MS = 2000;

export class OsdMap {
  readonly byId = new Map<number, StoredOsd>();
  /** How long one placement group takes to move. They move one at a time. */
  moveMs = 500;
  /** For each pool's id, for each of its groups, the OSDs that have a whole copy. */
  readonly #copies = new Map<number, number[][]>();
  #movedAtMs = 0;

  constructor(private readonly world: World, private readonly storage: Storage) {}

  /** Adds one that serves at once. */
  add(host: string, facts: Partial<StoredOsd> = {}): StoredOsd {
    const id = facts.id ?? this.#freeId();
    const uuid = `05d00000-0000-4000-a000-${String(id).padStart(12, "0")}`;
    const usual = { in: true, weight: 1, deviceClass: "ssd", isStarted: true, isDestroyed: false, downUntilMs: 0 };
    this.byId.set(id, { ...usual, id, uuid, host, ...facts });
    return this.get(id);
  }

  get(id: number): StoredOsd {
    const osd = this.byId.get(id);
    if (!osd) throw missing(`osd.${id} does not exist`);
    return osd;
  }

  /** What a host does with the daemon of an OSD on its disk. */
  start(id: number, host: string): void {
    this.advance();
    const osd = this.get(id);
    Object.assign(osd, { host, isStarted: !osd.isDestroyed, deviceClass: osd.deviceClass ?? "ssd" });
  }

  stop(id: number): void {
    this.advance();
    this.get(id).isStarted = false;
  }

  isUp({ isStarted, host, downUntilMs }: StoredOsd): boolean {
    return isStarted && host !== null && this.world.host(host).isUp && this.world.clock.monotonicMs() >= downUntilMs;
  }

  markDown(osd: StoredOsd): void {
    osd.downUntilMs = this.world.clock.monotonicMs() + COMEBACK_MS;
  }

  markHostDown(host: string): void {
    for (const osd of this.byId.values()) if (osd.host === host) this.markDown(osd);
  }

  register(uuid: string, id?: number): number {
    const same = [...this.byId.values()].find((osd) => osd.uuid === uuid && !osd.isDestroyed);
    if (same && (id ?? same.id) === same.id) return same.id;
    const old = id === undefined ? undefined : this.byId.get(id);
    if (same || old?.isDestroyed === false) throw invalid("the id or the uuid is in use");
    const place = { host: old?.host ?? null, weight: old?.weight ?? 0 };
    return this.add("", { ...place, id: id ?? this.#freeId(), uuid, deviceClass: null, isStarted: false }).id;
  }

  /** Its copies are lost, whether or not there are others. */
  destroy(osd: StoredOsd): void {
    if (this.isUp(osd)) throw invalid(`osd.${osd.id} is not \`down\``);
    const uuid = "00000000-0000-0000-0000-000000000000";
    Object.assign(osd, { uuid, isDestroyed: true, isStarted: false, deviceClass: null });
    for (const groups of this.#copies.values()) {
      for (const [index, ids] of groups.entries()) groups[index] = ids.filter((id) => id !== osd.id);
    }
  }

  /** Of any placement group, on OSDs that are up or down. Zero means that data is lost. */
  fewestCopies(): number {
    this.advance();
    return Math.min(...this.#groups().map(({ copies }) => copies.length));
  }

  placementGroups(): PlacementGroup[] {
    this.advance();
    const groups = this.#groups();
    const moving = groups.find(({ canMove }) => canMove);
    return groups.map((group) => {
      const { pool, acting, wanted } = group;
      const states = [acting.length >= pool.minCopies ? "active" : acting.length > 0 ? "peered" : "stale"];
      if (acting.length < pool.copies) states.push("undersized", "degraded");
      if (group.canMove) states.push("remapped", group === moving ? "backfilling" : "backfill_wait");
      else if (acting.length >= pool.copies) states.push("clean", ...wanted.length < acting.length ? ["remapped"] : []);
      return { poolId: pool.id, states, acting };
    });
  }

  /** Makes the moves for which there has been time. Call it before any change. */
  advance(): void {
    const nowMs = this.world.clock.monotonicMs();
    for (const { pool, copies, wanted, canMove } of this.#groups()) {
      if (!canMove) continue;
      if (this.#movedAtMs + this.moveMs > nowMs) return;
      this.#movedAtMs += this.moveMs;
      // With too few hosts, a copy stays where it is no longer wanted.
      copies.splice(0, Infinity, ...[...new Set([...wanted, ...copies])].slice(0, pool.copies));
    }
    this.#movedAtMs = nowMs;
  }

  #groups() {
    return [...this.storage.pools.values()].flatMap(({ settings: pool }) => {
      const groups = this.#copies.get(pool.id) ?? [];
      this.#copies.set(pool.id, groups);
      return Array.from({ length: pool.pgs }, (_, index) => {
        const wanted = this.#wanted(pool, index);
        const copies = groups[index] ??= [...wanted];
        const acting = copies.filter((id) => this.isUp(this.get(id)));
        const lacking = wanted.filter((id) => !copies.includes(id));
        const canMove = acting.length > 0 && lacking.length > 0 && lacking.every((id) => this.isUp(this.get(id)));
        return { pool, wanted, copies, acting, canMove };
      });
    });
  }

  /** As CRUSH does, this spreads a group over hosts, and counts on an OSD that is down until it is out. */
  #wanted({ copies, deviceClass }: Pool, group: number): number[] {
    const rank = ({ id }: StoredOsd): number => Math.imul((id + 1) * 7919 + group * 104_729, 0x9e3779b1) >>> 8;
    const fit = [...this.byId.values()]
      .filter((osd) => osd.in && osd.weight > 0 && (deviceClass ?? osd.deviceClass) === osd.deviceClass)
      .sort((a, b) => rank(a) - rank(b));
    return fit.filter((osd) => fit.find(({ host }) => host === osd.host) === osd).slice(0, copies).map(({ id }) => id);
  }

  #freeId(): number {
    let id = 0;
    while (this.byId.has(id)) id++;
    return id;
  }
}
