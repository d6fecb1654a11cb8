/**
 * Ceph, by subject. A call that fails throws a Refusal with Ceph's own message: "missing" for an unknown pool, volume
 * or snapshot, "unavailable" when Ceph does not answer in time, and the code "no-room" when the pool is full.
 */

import type { CephClones } from "./ceph_clones.ts";
import type { CephCluster, CephOsds, CephPools } from "./ceph_cluster.ts";
import type { CephFencing } from "./ceph_fencing.ts";
import type { CephSnapshots, CephVolumes } from "./ceph_volumes.ts";

/** Told which connection a call is about to use, as `IP:PORT/NONCE`. */
export type Admit = (client: string) => Promise<void>;

export interface Ceph {
  readonly fencing: CephFencing;
  readonly volumes: CephVolumes;
  readonly snapshots: CephSnapshots;
  readonly clones: CephClones;
  readonly cluster: CephCluster;
  readonly pools: CephPools;
  readonly osds: CephOsds;
  /**
   * A view of the same connections, whose calls await `admit` before each use of one, and fail with its error. An open
   * volume stays on the connection that was admitted to open it. `fencing` has a connection of its own.
   */
  admitting(admit: Admit): Ceph;
  /** Refuses new calls. The connections end once their calls have returned and their volumes are closed. */
  close(): Promise<void>;
}
