/** Tells a leak from the ups and downs of a garbage-collected process: only a leak raises the floor. */

/** How far a floor may rise: V8 returns memory lazily, and pools of threads and connections keep a few spares. */
const TOLERANCES = { residentMiB: 10, threads: 2, descriptors: 3 };

export type Sample = Record<keyof typeof TOLERANCES, number>;

/** The 10th percentile. The very lowest sample is luck: few fall just after a full collection. */
function floorOf(values: number[]): number {
  return Math.round(values.toSorted((a, b) => a - b)[Math.floor(values.length / 10)]!);
}

/** The floor in the middle third of a run, and in the last. The first third is for caches and code to fill. */
export function floors(samples: readonly Sample[]): { what: string; from: number; to: number; hasGrown: boolean }[] {
  const third = Math.floor(samples.length / 3);
  if (third === 0) throw new Error(`${samples.length} samples are too few`);
  return (Object.keys(TOLERANCES) as (keyof Sample)[]).map((what) => {
    const floor = (part: Sample[]): number => floorOf(part.map((sample) => sample[what]));
    const [from, to] = [floor(samples.slice(-2 * third, -third)), floor(samples.slice(-third))];
    return { what, from, to, hasGrown: to > from + TOLERANCES[what] };
  });
}
