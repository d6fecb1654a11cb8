/** What Ceph stores: pools, volumes and snapshots. A test reads and changes it here, at once and past every fault. */

import type { Buffer } from "node:buffer";
import type { Pool } from "../../../src/host/ceph/ceph_cluster.ts";
import type { VolumeLayout } from "../../../src/host/ceph/ceph_volumes.ts";
import type { Clock } from "../../../src/host/clock.ts";
import { BLOCK_BYTES, Content } from "./content.ts";
import { invalid, missing, noRoom } from "./refusals.ts";

export interface StoredSnapshot {
  readonly id: number;
  name: string;
  readonly createdMs: number;
  /** Emptied when the snapshot goes, so that a client that still has it open reads zeros. */
  content: Content;
  isProtected: boolean;
  /** It is removed but for its data: it has clones, or its removal was interrupted. */
  isTrashed: boolean;
}

export interface StoredVolume {
  readonly id: string;
  readonly pool: StoredPool;
  name: string;
  /** One that is `removing` is still listed, and cannot be opened. One that is `trashed` waits for its last clone. */
  state: "present" | "removing" | "trashed" | "gone";
  readonly createdMs: number;
  readonly layout: Required<VolumeLayout>;
  readonly content: Content;
  readonly metadata: Map<string, string>;
  /** Oldest first. */
  snapshots: StoredSnapshot[];
  parent?: { volume: StoredVolume; snapshot: StoredSnapshot };
}

export const pathOf = ({ pool, name }: StoredVolume): string => `${pool.settings.name}/${name}`;
export const userSnapshots = ({ snapshots }: StoredVolume): StoredSnapshot[] => snapshots.filter((s) => !s.isTrashed);
export const contentsOf = (volume: StoredVolume): Content[] => [volume, ...volume.snapshots].map((one) => one.content);

export function snapshotOf(volume: StoredVolume, name: string): StoredSnapshot {
  const found = userSnapshots(volume).find((snapshot) => snapshot.name === name);
  if (!found) throw missing();
  return found;
}

export class StoredPool {
  /** In every state but `gone`. */
  readonly volumes = new Set<StoredVolume>();
  /** What the OSDs have room for, counting one copy. */
  capacityBytes = 2 ** 40;
  quotaBytes = Infinity;

  constructor(readonly settings: Pool) {}

  /** A block that several volumes and snapshots share counts once. */
  get storedBytes(): number {
    const blocks = [...this.volumes].flatMap(contentsOf).flatMap((content) => [...content.blocks.values()]);
    return new Set(blocks).size * BLOCK_BYTES;
  }

  get freeBytes(): number {
    return Math.max(0, Math.min(this.capacityBytes, this.quotaBytes) - this.storedBytes);
  }

  /** As in Ceph, the write that passes the limit succeeds, and those after it fail. */
  get isFull(): boolean {
    const mostBlocks = [...this.volumes].flatMap(contentsOf).reduce((sum, { blocks }) => sum + blocks.size, 0);
    return mostBlocks * BLOCK_BYTES >= Math.min(this.capacityBytes, this.quotaBytes) && this.freeBytes === 0;
  }

  checkRoom(): void {
    if (this.isFull) throw noRoom();
  }

  find(name: string, state: StoredVolume["state"] = "present"): StoredVolume | undefined {
    for (const volume of this.volumes) if (volume.name === name && volume.state === state) return volume;
  }

  /** As Ceph lists them. */
  names(): string[] {
    return [...this.volumes].filter(({ state }) => state !== "trashed").map(({ name }) => name).sort();
  }
}

/** A path is `pool/volume`, or where a snapshot makes sense, `pool/volume@snapshot`. */
export class Storage {
  readonly pools = new Map<string, StoredPool>();
  /** Runs in a process before it asks for a snapshot or a write. It may wait, or throw. */
  before: (what: "snapshot" | "write", volume: string) => unknown = () => {};
  /** Told of each snapshot at the instant that it is taken. To keep its content, copy it. */
  readonly onSnapshot: ((volume: StoredVolume, snapshot: StoredSnapshot) => void)[] = [];
  #poolIds = 0;
  #ids = 0;

  constructor(private readonly clock: Clock) {}

  addPool(name: string, settings: Partial<Pool> = {}): StoredPool {
    if (this.pools.has(name)) throw invalid("it exists already");
    const usual = { pgs: 8, copies: 3, minCopies: 2, deviceClass: null, failureDomain: "host", holdsVolumes: true };
    const pool = new StoredPool({ ...usual, ...settings, name, id: ++this.#poolIds });
    this.pools.set(name, pool);
    return pool;
  }

  pool(name: string): StoredPool {
    const pool = this.pools.get(name);
    if (!pool) throw missing(`There is no pool "${name}"`);
    return pool;
  }

  find(path: string): StoredVolume | undefined {
    const slash = path.indexOf("/");
    return this.pools.get(path.slice(0, slash))?.find(path.slice(slash + 1));
  }

  volume(path: string): StoredVolume {
    const volume = this.find(path);
    if (!volume) throw missing();
    return volume;
  }

  /** Of every volume that Ceph lists, in order. */
  paths(): string[] {
    return [...this.pools].flatMap(([pool, stored]) => stored.names().map((name) => `${pool}/${name}`)).sort();
  }

  snapshotNames(path: string): string[] {
    return userSnapshots(this.volume(path)).map(({ name }) => name);
  }

  /** It is live: copy it to keep it. */
  content(path: string): Content {
    const [name = "", snapshot] = path.split("@");
    return (snapshot === undefined ? this.volume(name) : snapshotOf(this.volume(name), snapshot)).content;
  }

  /** A copy of all its bytes. */
  read(path: string): Buffer {
    return this.content(path).read();
  }

  fill(path: string, byte: number, start = 0, end = this.content(path).sizeBytes): void {
    if (byte === 0) this.content(path).zero(start, end - start);
    else this.content(path).write(start, new Uint8Array(end - start).fill(byte));
  }

  /** Makes a volume, and with `byte`, fills it. */
  add(path: string, sizeBytes: number, byte = 0): StoredVolume {
    const slash = path.indexOf("/");
    const volume = this.create(this.pool(path.slice(0, slash)), path.slice(slash + 1), new Content(sizeBytes));
    this.fill(path, byte);
    return volume;
  }

  create(pool: StoredPool, name: string, content: Content, layout: VolumeLayout = {}): StoredVolume {
    if (pool.find(name)) throw invalid("File exists");
    const { objectBytes = 4 * 2 ** 20, features = 61, stripeUnitBytes = objectBytes, stripeCount = 1 } = layout;
    const volume: StoredVolume = {
      id: (0x1000_0000 + ++this.#ids).toString(16),
      pool,
      name,
      state: "present",
      createdMs: this.#nowMs(),
      layout: { objectBytes, features, stripeUnitBytes, stripeCount },
      content,
      metadata: new Map(),
      snapshots: [],
    };
    pool.volumes.add(volume);
    return volume;
  }

  /** The snapshot need not be protected, as with `rbd clone --rbd-default-clone-format 2`. */
  clone(volume: StoredVolume, snapshot: StoredSnapshot, name: string): StoredVolume {
    const clone = this.create(volume.pool, name, snapshot.content.copy(), volume.layout);
    for (const [key, value] of volume.metadata) clone.metadata.set(key, value);
    clone.parent = { volume, snapshot };
    return clone;
  }

  clonesOf(volume: StoredVolume, snapshot: StoredSnapshot): StoredVolume[] {
    return [...volume.pool.volumes].filter(({ parent }) => parent?.snapshot === snapshot);
  }

  takeSnapshot(volume: StoredVolume, name: string): StoredSnapshot {
    if (userSnapshots(volume).some((other) => other.name === name)) throw invalid("File exists");
    const [id, createdMs, content] = [++this.#ids, this.#nowMs(), volume.content.copy()];
    const snapshot = { id, name, createdMs, content, isProtected: false, isTrashed: false };
    volume.snapshots.push(snapshot);
    for (const listener of this.onSnapshot) listener(volume, snapshot);
    return snapshot;
  }

  /** Frees the trashed snapshots that have no clone. */
  purgeSnapshots(volume: StoredVolume, among = volume.snapshots): void {
    const unused = among.filter((one) => one.isTrashed && this.clonesOf(volume, one).length === 0);
    for (const snapshot of unused) snapshot.content = new Content(snapshot.content.sizeBytes);
    volume.snapshots = volume.snapshots.filter((snapshot) => !unused.includes(snapshot));
  }

  /** What was kept for this clone alone goes too. */
  detach(clone: StoredVolume): void {
    const { parent } = clone;
    if (!parent) return;
    clone.parent = undefined;
    this.purgeSnapshots(parent.volume, [parent.snapshot]);
    if (parent.volume.state === "trashed" && parent.volume.snapshots.length === 0) this.delete(parent.volume);
  }

  delete(volume: StoredVolume): void {
    for (const content of contentsOf(volume)) content.blocks.clear();
    volume.state = "gone";
    volume.pool.volumes.delete(volume);
    this.detach(volume);
  }

  /** RBD keeps whole seconds. */
  #nowMs(): number {
    return Math.floor(this.clock.wallMs() / 1000) * 1000;
  }
}
