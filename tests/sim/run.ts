/**
 * Runs seeds. `run.ts SEED` replays one and prints its whole history. `run.ts FIRST LAST` prints a line for each that
 * fails; with `--until TEXT`, it stops at the first whose line holds that text. `--only storage` and `--only
 * plain` pass over the other seeds, and `--fates` prints what has become of each kind of task.
 */

import { parseArgs } from "node:util";
import { runSeed, shapeOf, simulationOf } from "./seed.ts";
import { type Simulation, Violation } from "./simulation.ts";

export interface Outcome {
  problem: string | undefined;
  history: () => string[];
}

export async function outcomeOf(
  simulation: Simulation,
  run: (simulation: Simulation) => Promise<void>,
): Promise<Outcome> {
  let problem: string | undefined;
  const fail = (error: unknown): void => {
    problem ??= error instanceof Violation ? error.message : `sound code: ${(error as Error)?.stack ?? error}`;
  };
  // In production, this would end the daemon.
  const onRejection = (event: PromiseRejectionEvent): void => {
    event.preventDefault();
    fail(event.reason);
  };
  addEventListener("unhandledrejection", onRejection);
  await run(simulation).catch(fail);
  await new Promise((resolve) => setTimeout(resolve));
  removeEventListener("unhandledrejection", onRejection);
  return { problem, history: () => simulation.history() };
}

if (import.meta.main) {
  const { values, positionals } = parseArgs({
    options: { until: { type: "string" }, only: { type: "string" }, fates: { type: "boolean" } },
    allowPositionals: true,
  });
  const [first = NaN, last = first] = positionals.map(Number);
  if (![first, last].every(Number.isSafeInteger) || first < 0 || last < first) {
    console.error("Give a seed to replay, or the first and the last seed to run.");
    Deno.exit(2);
  }
  let [ran, failed] = [0, 0];
  const fates = new Set<string>();
  for (let seed = first; seed <= last; seed++) {
    if (values.only !== undefined && values.only !== (shapeOf(seed).storage ? "storage" : "plain")) continue;
    const simulation = simulationOf(seed);
    const { problem, history } = await outcomeOf(simulation, runSeed);
    for (const fate of simulation.storage?.fates ?? []) fates.add(fate);
    ran++;
    if (positionals.length === 1) console.log(history().join("\n"));
    if (problem === undefined) continue;
    failed++;
    console.log(`seed ${seed}: ${problem}`);
    if (values.until !== undefined && problem.includes(values.until)) break;
  }
  for (const fate of values.fates ? [...fates].sort() : []) console.log(`fate: ${fate}`);
  console.log(`${ran} seeds, ${failed} failed`);
  Deno.exit(failed === 0 ? 0 : 1);
}
