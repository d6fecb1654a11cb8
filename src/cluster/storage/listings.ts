/** The OSDs and the pools for those who ask again and again, and must not wait long for Ceph. */

import type { Ceph } from "../../host/ceph/ceph.ts";
import type { Cluster } from "../cluster.ts";
import { listOsds, type OsdListing } from "../osd/osds.ts";
import { listPools, type PoolListing } from "./pools.ts";
import { sampled } from "./status.ts";

/** A list is undefined while Ceph does not answer. */
export interface StorageListings {
  osds?: OsdListing[];
  pools?: PoolListing[];
}

/** Longer than the lists wait for a manager, and well inside Prometheus's usual 10 s. */
const SAMPLING = { patienceMs: 4000, maxAgeMs: 60_000 };

const readers = new WeakMap<Ceph, () => Promise<StorageListings>>();

export function storageListings(cluster: Cluster): Promise<StorageListings> {
  let read = readers.get(cluster.ceph);
  if (!read) {
    const readOsds = sampled(cluster, SAMPLING, () => listOsds(cluster));
    const readPools = sampled(cluster, SAMPLING, () => listPools(cluster, () => true));
    read = () => Promise.all([readOsds(), readPools()]).then(([osds, pools]) => ({ osds, pools }));
    readers.set(cluster.ceph, read);
  }
  return read();
}
