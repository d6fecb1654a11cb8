/** The past that the charts draw. The cluster keeps none, so it begins when the page opens. */

import { signal } from "@preact/signals";
import type { NodeReply } from "../../protocol/replies/node.ts";

const HISTORY_MS = 10 * 60_000;

export interface Sample<Value> {
  atMs: number;
  value: Value;
}

export function withSample<Value>(samples: readonly Sample<Value>[], value: Value): Sample<Value>[] {
  const atMs = Date.now();
  return [...samples.filter((sample) => sample.atMs > atMs - HISTORY_MS), { atMs, value }];
}

interface NodeFigures {
  name: string;
  load: number;
  usedMiB: number;
  /** Of its busiest interface, since bridges and VLANs repeat the traffic of the ports under them. */
  bitsPerSecond: number;
}

const nodeSamples = signal<Sample<NodeFigures[]>[]>([]);

export function recordNodes(nodes: readonly NodeReply[]): void {
  const figures = nodes.filter((node) => node.daemon_state === "run").map(({ name, load, memory, interfaces }) => ({
    name,
    load,
    usedMiB: memory.used,
    bitsPerSecond: Math.max(0, ...Object.values(interfaces).map((one) => one.total_bps)),
  }));
  nodeSamples.value = withSample(nodeSamples.value, figures);
}

/** Of one node, or summed over all. */
export function nodeSeries(figure: Exclude<keyof NodeFigures, "name">, node?: string): Sample<number>[] {
  return nodeSamples.value.map(({ atMs, value }) => ({
    atMs,
    value: value.reduce((sum, one) => sum + (node === undefined || one.name === node ? one[figure] : 0), 0),
  }));
}

/** Counters move only at a keepalive, and are read later still, so a rate over less than this would be noise. */
const RATE_OVER_MS = 20_000;

/** Per second. A counter that goes back, as after a boot or a migration, starts afresh. */
export function ratesOf(counts: readonly Sample<number>[]): Sample<number>[] {
  let run: Sample<number>[] = [];
  return counts.flatMap((sample) => {
    if (sample.value < (run.at(-1)?.value ?? 0)) run = [];
    const from = run.findLast(({ atMs }) => atMs <= sample.atMs - RATE_OVER_MS) ?? run[0];
    run.push(sample);
    return from ? [{ atMs: sample.atMs, value: (sample.value - from.value) * 1000 / (sample.atMs - from.atMs) }] : [];
  });
}
