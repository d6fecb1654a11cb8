/** Volumes, which Ceph calls RBD images, and their snapshots. */

export interface VolumeInfo {
  id: string;
  sizeBytes: number;
  objectCount: number;
  objectBytes: number;
  blockNamePrefix: string;
  /** Bit masks, as RBD defines them. */
  features: number;
  operationFeatures: number;
  flags: number;
  stripeUnitBytes: number;
  stripeCount: number;
  /** Those that `CephSnapshots.list` shows. */
  snapshotCount: number;
  createdMs: number;
  accessedMs: number;
  modifiedMs: number;
}

/** What is left out comes from Ceph's configuration. */
export type VolumeLayout = Partial<Pick<VolumeInfo, "objectBytes" | "features" | "stripeUnitBytes" | "stripeCount">>;

export interface Range {
  offset: number;
  length: number;
}

export interface Change extends Range {
  /** False where the range has become a hole. */
  hasData: boolean;
}

/** Calls may overlap, and that is how to get speed: see volume_streams.ts. Use it with `await using`. */
export interface OpenVolume extends AsyncDisposable {
  /** As of the opening, or the last `resize`. */
  readonly sizeBytes: number;
  read(offset: number, length: number): Promise<Uint8Array<ArrayBuffer>>;
  /** `data` is copied before this returns its promise. */
  write(offset: number, data: Uint8Array): Promise<void>;
  /** Makes a range read as zeros, and frees its space. */
  zero(offset: number, length: number): Promise<void>;
  /** Resolves once every write is durable. */
  flush(): Promise<void>;
  /** Also shrinks. */
  resize(sizeBytes: number): Promise<void>;
  /** What differs from an earlier snapshot, in order. Without one: every range that holds data. */
  changes(sinceSnapshot?: string): AsyncIterable<Change>;
  /** Waits for the calls in flight. */
  close(): Promise<void>;
}

export interface CephVolumes {
  list(pool: string): Promise<string[]>;
  /** Null if the pool, the volume or the snapshot is missing. */
  info(pool: string, name: string, snapshot?: string): Promise<VolumeInfo | null>;
  create(pool: string, name: string, sizeBytes: number, layout?: VolumeLayout): Promise<void>;
  /**
   * Removes its snapshots too, and works on a full pool. Refused, with nothing changed, while a client has it open or a
   * snapshot is protected. If it has clones, its name is free at once and its data goes with the last of them. After an
   * interrupted removal it may be listed though `info` gives null, and can be removed again.
   */
  remove(pool: string, name: string): Promise<void>;
  rename(pool: string, name: string, newName: string): Promise<void>;
  /** The clients that have it open for writing, and QEMUs that only read it. A killed one stays listed for 30 s. */
  watchers(pool: string, name: string): Promise<string[]>;
  metadata(pool: string, name: string): Promise<Record<string, string>>;
  /** Null removes the key. */
  setMetadata(pool: string, name: string, key: string, value: string | null): Promise<void>;
  /** A snapshot is always read-only. A read-only client is not a watcher, and takes no lock from a guest. */
  open(pool: string, name: string, options?: { snapshot?: string; readOnly?: boolean }): Promise<OpenVolume>;
}

export interface SnapshotInfo {
  id: number;
  name: string;
  sizeBytes: number;
  createdMs: number;
  isProtected: boolean;
}

export interface CephSnapshots {
  /** Oldest first. Those in RBD's trash, or that belong to an RBD group or to RBD's mirroring, are left out. */
  list(pool: string, volume: string): Promise<SnapshotInfo[]>;
  create(pool: string, volume: string, name: string): Promise<void>;
  /** One that has clones and is not protected loses its name at once, and its data with the last of them. */
  remove(pool: string, volume: string, name: string): Promise<void>;
  rename(pool: string, volume: string, name: string, newName: string): Promise<void>;
  /** Refused while a client has the volume open. */
  rollback(pool: string, volume: string, name: string): Promise<void>;
}
