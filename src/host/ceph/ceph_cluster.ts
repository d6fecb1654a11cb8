/** The Ceph cluster as a whole, its pools and its OSDs. */

export interface CephSummary {
  fsid: string;
  health: string;
  checks: { name: string; severity: string; message: string; muted?: boolean }[];
  totalBytes: number;
  usedBytes: number;
  freeBytes: number;
}

export interface CephCluster {
  summary(): Promise<CephSummary>;
  /** What `ceph status` or `ceph df` prints. */
  text(report: "status" | "df"): Promise<string>;
  /** What the active manager serves to Prometheus. */
  metrics(): Promise<string>;
  /** A flag of the OSD map, such as `noout`. */
  setFlag(flag: string, on: boolean): Promise<void>;
}

export interface Pool {
  id: number;
  name: string;
  pgs: number;
  copies: number;
  minCopies: number;
  /** The class of OSD that it is confined to. */
  deviceClass: string | null;
  /** What its copies are spread over: "host", as a rule. */
  failureDomain: string;
  /** False for a pool that Ceph keeps for itself, or that belongs to another application. */
  holdsVolumes: boolean;
}

/** `storedBytes` and `freeBytes` count one copy, `usedBytes` all of them. */
export interface PoolUsage {
  storedBytes: number;
  /** What can still be written, within the OSDs' room and the pool's quotas. It lags writes by some seconds. */
  freeBytes: number;
  usedBytes: number;
  usedFraction: number;
  objects: number;
  reads: number;
  readBytes: number;
  writes: number;
  writtenBytes: number;
}

export interface PoolObjects {
  clones: number;
  copies: number;
  missingOnPrimary: number;
  unfound: number;
  degraded: number;
}

export interface CephPools {
  list(): Promise<Pool[]>;
  /** By name. A new pool is absent for a few seconds. */
  usage(): Promise<Map<string, PoolUsage>>;
  /** By id. Needs a manager. */
  objects(): Promise<Map<number, PoolObjects>>;
  /** Makes a pool for volumes, with its copies on different hosts. */
  create(pool: Pick<Pool, "name" | "pgs" | "copies" | "minCopies" | "deviceClass">): Promise<void>;
  setPgs(name: string, pgs: number): Promise<void>;
  remove(name: string): Promise<void>;
}

export interface Osd {
  id: number;
  uuid: string;
  /** Null until it has first started. */
  host: string | null;
  up: boolean;
  in: boolean;
  /** Its share of the data, in the CRUSH map. */
  weight: number;
  reweight: number;
  primaryAffinity: number;
  deviceClass: string | null;
  states: string[];
}

export interface OsdUsage {
  totalKiB: number;
  usedKiB: number;
  dataKiB: number;
  omapKiB: number;
  metadataKiB: number;
  freeKiB: number;
  usedPercent: number;
  variance: number;
  pgs: number;
}

/** For each second, as Ceph prints them, such as `96.0k`. */
export interface OsdRates {
  writes: string;
  writtenBytes: string;
  reads: string;
  readBytes: string;
}

export interface PlacementGroup {
  poolId: number;
  states: string[];
  /** The OSDs that serve it now. */
  acting: number[];
}

/** Paths on the OSD's host, as it last reported them. `data` is a file for an OSD that lives in one. */
export interface OsdDevices {
  data: string;
  database: string | null;
}

export interface CephOsds {
  /** By id. */
  list(): Promise<Osd[]>;
  /** Needs a manager. */
  usage(): Promise<Map<number, OsdUsage>>;
  /** Needs a manager. */
  rates(): Promise<Map<number, OsdRates>>;
  /** Needs a manager. */
  placementGroups(): Promise<PlacementGroup[]>;
  devices(): Promise<Map<number, OsdDevices>>;
  setIn(id: number, isIn: boolean): Promise<void>;
  /** Puts it under a host in the CRUSH map, with this weight. */
  place(id: number, host: string, weight: number): Promise<void>;
  markDown(id: number): Promise<void>;
  /** Makes an OSD that is not on a disk yet, and returns its id. `id` takes over that of a destroyed one. */
  register(uuid: string, key: string, id?: number): Promise<number>;
  /** Gives its data up for lost, and keeps its id for a replacement. */
  destroy(id: number): Promise<void>;
  /** Forgets it for good: its id, its key and its place. */
  purge(id: number): Promise<void>;
}
