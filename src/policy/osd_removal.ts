/** Whether OSDs may be taken away, and when their data is safe elsewhere. */

export interface OsdFacts {
  id: number;
  host: string | null;
  up: boolean;
  in: boolean;
  weight: number;
  deviceClass: string | null;
}

export interface PoolFacts {
  id: number;
  name: string;
  copies: number;
  minCopies: number;
  deviceClass: string | null;
  failureDomain: string;
}

export interface GroupFacts {
  poolId: number;
  states: string[];
  /** The OSDs that serve it now. */
  acting: number[];
}

type Rule = Pick<PoolFacts, "deviceClass" | "failureDomain">;

const suits = (pool: Rule, osd: OsdFacts): boolean => pool.deviceClass === null || pool.deviceClass === osd.deviceClass;

/** How many copies of a pool these OSDs can hold, each in its own failure domain. */
export function placesFor(pool: Rule, osds: readonly OsdFacts[]): number {
  const working = osds.filter((osd) => osd.up && osd.in && osd.weight > 0 && suits(pool, osd));
  return new Set(working.map((osd) => pool.failureDomain === "osd" ? osd.id : osd.host)).size;
}

/** The pools that can have data on the leaving OSDs, each with the number of copies that it can keep without them. */
function affected(pools: readonly PoolFacts[], osds: readonly OsdFacts[], leaving: readonly number[]) {
  const staying = osds.filter(({ id }) => !leaving.includes(id));
  return pools.filter((pool) => osds.some((osd) => leaving.includes(osd.id) && suits(pool, osd)))
    .map((pool) => ({ pool, copies: Math.min(pool.copies, placesFor(pool, staying)) }));
}

export function objectionToRemoval(
  pools: readonly PoolFacts[],
  osds: readonly OsdFacts[],
  leaving: readonly number[],
): string | undefined {
  const short = affected(pools, osds, leaving).filter(({ pool, copies }) => copies < pool.minCopies);
  if (short.length === 0) return undefined;
  return short.map(({ pool, copies }) =>
    `pool "${pool.name}" would be left with ${copies} of its minimum of ${pool.minCopies} copies`
  ).join(", and ");
}

/** In any other state, an OSD that serves a group may still lack some of its data. */
const SETTLED = [
  "active",
  "clean",
  "remapped",
  "undersized",
  "degraded",
  "scrubbing",
  "deep",
  "snaptrim",
  "snaptrim_wait",
];

/** The placement groups that do not yet have, on the staying OSDs, every copy that they can have there. */
export function groupsAtRisk(
  pools: readonly PoolFacts[],
  osds: readonly OsdFacts[],
  leaving: readonly number[],
  groups: readonly GroupFacts[],
): GroupFacts[] {
  const staying = new Set(osds.filter(({ id, up }) => up && !leaving.includes(id)).map(({ id }) => id));
  return affected(pools, osds, leaving).flatMap(({ pool, copies }) => {
    const own = groups.filter(({ poolId }) => poolId === pool.id);
    // A manager that has just started has not heard of any group yet.
    if (own.length === 0) return [{ poolId: pool.id, states: ["unknown"], acting: [] }];
    return own.filter(({ states, acting }) =>
      !states.includes("active") || !states.every((state) => SETTLED.includes(state)) ||
      acting.filter((id) => staying.has(id)).length < Math.max(copies, pool.minCopies)
    );
  });
}
