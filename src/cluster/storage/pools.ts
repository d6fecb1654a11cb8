/** Adds, lists, changes and removes pools. */

import type { Pool, PoolObjects, PoolUsage } from "../../host/ceph/ceph_cluster.ts";
import { exclusive } from "../../model/records/claim.ts";
import { Refusal } from "../../model/refusal.ts";
import { checkStorageName } from "../../model/storage/names.ts";
import { DEFAULT_REPLICATION, TIERS } from "../../model/storage/pool.ts";
import { placesFor } from "../../policy/osd_removal.ts";
import { footprintsOf } from "../../policy/vm_state.ts";
import { VM_STATUS, VMS } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import { runInRequest } from "../task/request.ts";
import { findPool, ignoreMissing, volumeNames, volumePools } from "./find.ts";
import { ifInTime } from "./status.ts";
import { onVolume, refused } from "./users.ts";

export interface PoolListing extends Pool {
  volumeCount: number;
  usage?: PoolUsage;
  objects?: PoolObjects;
}

export async function listPools(cluster: Cluster, picks: (name: string) => boolean): Promise<PoolListing[]> {
  const { pools } = cluster.ceph;
  const [all, usage, objects] = await Promise.all([
    volumePools(cluster),
    pools.usage(),
    ifInTime(cluster, pools.objects()),
  ]);
  return Promise.all(
    all.filter(({ name }) => picks(name)).map(async (pool) => ({
      ...pool,
      // A pool that has lost its OSDs must still be listed.
      volumeCount: (await ifInTime(cluster, volumeNames(cluster, { pool: pool.name })))?.length ?? 0,
      usage: usage.get(pool.name),
      objects: objects?.get(pool.id),
    })),
  );
}

/** Reads `copies=3,mincopies=2`. */
export function parseReplication(text: string): Pick<Pool, "copies" | "minCopies"> {
  const parts = text.split(",").map((part) => /^\s*(copies|mincopies)\s*=\s*(\d+)\s*$/.exec(part));
  const { copies = 0, mincopies = 0 } = Object.fromEntries(parts.map((part) => [part?.[1], Number(part?.[2])]));
  if (parts.length === 2 && mincopies >= 1 && mincopies <= copies && copies <= 10) {
    return { copies, minCopies: mincopies };
  }
  const advice = `Give it as ${DEFAULT_REPLICATION}, with copies from 1 to 10, and mincopies from 1 to copies.`;
  throw new Refusal("invalid", `"${text}" does not say how to replicate a pool. ${advice}`);
}

function checkPgs(pgs: number): void {
  if (pgs >= 1 && Number.isInteger(Math.log2(pgs))) return;
  throw new Refusal("invalid", `A pool cannot have ${pgs} placement groups. Give a power of two, such as 128.`);
}

export async function addPool(
  { ceph }: Cluster,
  name: string,
  { pgs, replication, tier }: { pgs: number; replication: string; tier: typeof TIERS[number] },
): Promise<void> {
  checkStorageName(name, "pool");
  checkPgs(pgs);
  const pool = { name, pgs, ...parseReplication(replication), deviceClass: tier === "default" ? null : tier };
  if ((await ceph.pools.list()).some((other) => other.name === name)) {
    throw new Refusal("invalid", `The pool "${name}" already exists. Choose another name.`);
  }
  const hosts = placesFor({ ...pool, failureDomain: "host" }, await ceph.osds.list());
  if (hosts < pool.minCopies) {
    throw new Refusal(
      "invalid",
      `Cannot add pool "${name}": it needs ${
        pool.deviceClass ?? "working"
      } OSDs on at least ${pool.minCopies} of the ` +
        `hosts, and ${hosts} have them. Add OSDs, or ask for fewer copies or another tier.`,
    );
  }
  await ceph.pools.create(pool);
}

export async function setPoolPgs(cluster: Cluster, name: string, pgs: number): Promise<void> {
  checkPgs(pgs);
  await findPool(cluster, name);
  await cluster.ceph.pools.setPgs(name, pgs);
}

/** Its volumes go with it. */
export async function removePool(cluster: Cluster, name: string, requestedBy: string): Promise<void> {
  await findPool(cluster, name);
  const action = `remove pool "${name}"`;
  // A pool that Ceph cannot read any more has no clients, and must be removable.
  for (const volume of await ifInTime(cluster, volumeNames(cluster, { pool: name }), 10_000) ?? []) {
    const watchers = await cluster.ceph.volumes.watchers(name, volume.name).catch(ignoreMissing) ?? [];
    if (watchers.length > 0) {
      throw refused(onVolume("remove the pool of", volume), "a VM or another client has it open");
    }
  }
  const isInPool = (volume: string): boolean => volume.startsWith(`${name}/`);
  await runInRequest(cluster, {
    name: "storage.remove_pool",
    params: { pool: name },
    requestedBy,
    action,
    claims(reader) {
      const user = reader.list(VMS).find((vm) =>
        footprintsOf(vm, reader.get(VM_STATUS, vm.uuid)).some(({ volumes }) => volumes.some(isInPool))
      );
      if (user) throw refused(action, `VM "${user.name}" has a disk in it. Remove that VM or that disk first`);
      return [exclusive("pool", name)];
    },
  }, (task) => task.cluster.ceph.pools.remove(name));
}
