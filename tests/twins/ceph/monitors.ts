/** The calls that the monitors and the manager answer: on the cluster, its pools and its OSDs. */

import type { CephCluster, CephOsds, CephPools } from "../../../src/host/ceph/ceph_cluster.ts";
import type { CephTwin } from "./ceph.ts";
import type { Caller } from "./connection.ts";
import type { StoredOsd } from "./osd_map.ts";
import type { StoredPool } from "./storage.ts";

const FSID = "ce900000-0000-4000-a000-000000000000";

function spaceOf({ storage }: CephTwin) {
  const pools = [...storage.pools.values()];
  const usedBytes = pools.reduce((sum, pool) => sum + pool.storedBytes * pool.settings.copies, 0);
  const totalBytes = Math.max(2 ** 30, ...pools.map((pool) => pool.capacityBytes * pool.settings.copies));
  return { totalBytes, usedBytes, freeBytes: Math.max(0, totalBytes - usedBytes) };
}

export function twinCluster(twin: CephTwin, caller: Caller): CephCluster {
  const ask = <T>(work: () => T): Promise<T> => caller.ask("read Ceph's status", "monitors", work);
  const health = (): string =>
    twin.healthChecks.filter(({ muted }) => !muted).map(({ severity }) => severity).sort()[0] ?? "HEALTH_OK";
  return {
    summary: () => ask(() => ({ fsid: FSID, health: health(), checks: [...twin.healthChecks], ...spaceOf(twin) })),
    text: (report) => ask(() => report === "status" ? `health: ${health()}` : `used: ${spaceOf(twin).usedBytes}`),
    metrics: () => ask(() => `ceph_cluster_total_bytes ${spaceOf(twin).totalBytes}\n`),
    setFlag: (flag, on) =>
      caller.ask(
        `set the flag "${flag}"`,
        "monitors",
        () => void (on ? twin.flags.add(flag) : twin.flags.delete(flag)),
      ),
  };
}

export function twinPools({ storage, osds }: CephTwin, caller: Caller): CephPools {
  const each = <T>(describe: (pool: StoredPool) => T): Promise<T[]> =>
    caller.ask("list the pools", "monitors", () => [...storage.pools.values()].map(describe));
  const usageOf = ({ storedBytes, freeBytes, settings }: StoredPool) => ({
    storedBytes,
    freeBytes,
    usedBytes: storedBytes * settings.copies,
    usedFraction: storedBytes && storedBytes / (storedBytes + freeBytes),
    objects: Math.ceil(storedBytes / 2 ** 22),
    reads: 0,
    readBytes: 0,
    writes: 0,
    writtenBytes: 0,
  });
  const objectsOf = (pool: StoredPool) => (
    { clones: 0, copies: usageOf(pool).objects * pool.settings.copies, missingOnPrimary: 0, unfound: 0, degraded: 0 }
  );
  return {
    list: () => each(({ settings }) => ({ ...settings })),
    usage: async () => new Map(await each((pool) => [pool.settings.name, usageOf(pool)] as const)),
    objects: async () => new Map(await each((pool) => [pool.settings.id, objectsOf(pool)] as const)),
    create: (pool) =>
      caller.ask(`add pool "${pool.name}"`, "monitors", () => {
        storage.addPool(pool.name, pool);
        osds.advance();
      }),
    setPgs: (name, pgs) =>
      caller.ask(`change pool "${name}"`, "monitors", () => void (storage.pool(name).settings.pgs = pgs)),
    remove: (name) =>
      caller.ask(`remove pool "${name}"`, "monitors", () => {
        for (const volume of storage.pools.get(name)?.volumes ?? []) storage.delete(volume);
        storage.pools.delete(name);
      }),
  };
}

export function twinOsds(twin: CephTwin, caller: Caller): CephOsds {
  const { osds } = twin;
  const each = <T>(describe: (osd: StoredOsd) => T): Promise<T[]> =>
    caller.ask("list the OSDs", "monitors", () => [...osds.byId.values()].sort((a, b) => a.id - b.id).map(describe));
  const byId = async <T>(describe: (osd: StoredOsd) => T): Promise<Map<number, T>> =>
    new Map(await each((osd) => [osd.id, describe(osd)] as const));
  const change = <T>(action: string, work: () => T): Promise<T> =>
    caller.ask(action, "monitors", () => {
      osds.advance();
      return work();
    });
  /** Ceph calls it a success if there is no such OSD. */
  const changeIfThere = (verb: string, id: number, work: (osd: StoredOsd) => unknown): Promise<void> =>
    change(`${verb} OSD ${id}`, () => void (osds.byId.has(id) && work(osds.get(id))));

  function usageOf({ id }: StoredOsd) {
    const { totalBytes, usedBytes } = spaceOf(twin);
    const share = (bytes: number): number => Math.floor(bytes / 1024 / osds.byId.size);
    const [totalKiB, usedKiB] = [share(totalBytes), share(usedBytes)];
    const pgs = osds.placementGroups().filter(({ acting }) => acting.includes(id)).length;
    const space = { totalKiB, usedKiB, dataKiB: usedKiB, omapKiB: 0, metadataKiB: 0, freeKiB: totalKiB - usedKiB };
    return { ...space, usedPercent: 100 * usedKiB / totalKiB, variance: 1, pgs };
  }

  return {
    list: () =>
      each((osd) => {
        const { id, uuid, host, weight, deviceClass } = osd;
        const up = osds.isUp(osd);
        const states = [...osd.isDestroyed ? ["destroyed"] : [], "exists", ...up ? ["up"] : []];
        return { id, uuid, host, up, in: osd.in, weight, reweight: +osd.in, primaryAffinity: 1, deviceClass, states };
      }),
    usage: () => byId(usageOf),
    rates: () => byId(() => ({ writes: "0", writtenBytes: "0", reads: "0", readBytes: "0" })),
    devices: () => byId(({ id }) => ({ data: `/dev/twin${id}`, database: null })),
    placementGroups: () => caller.ask("list the placement groups", "monitors", () => osds.placementGroups()),
    setIn: (id, isIn) => changeIfThere("mark", id, (osd) => osd.in = isIn),
    place: (id, host, weight) => change(`place OSD ${id}`, () => void Object.assign(osds.get(id), { host, weight })),
    markDown: (id) => changeIfThere("mark", id, (osd) => osds.markDown(osd)),
    register: (uuid, _key, id) => change("add an OSD", () => osds.register(uuid, id)),
    destroy: (id) => changeIfThere("destroy", id, (osd) => osds.destroy(osd)),
    purge: (id) =>
      changeIfThere("purge", id, (osd) => {
        osds.destroy(osd);
        osds.byId.delete(id);
      }),
  };
}
