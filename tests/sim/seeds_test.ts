/** The seeded simulation. PVC_SIM_SEEDS seeds, from PVC_SIM_FIRST_SEED on, are shared out over the cores. */

import assert from "node:assert/strict";
import { availableParallelism } from "node:os";
import { outcomeOf } from "./run.ts";
import { runInChild } from "./run_in_child.ts";
import { runSeed, shapeOf, simulationOf } from "./seed.ts";
import { ALL_FATES } from "./storage/fates.ts";

const SEEDS = Number(Deno.env.get("PVC_SIM_SEEDS") ?? 500);
const FIRST_SEED = Number(Deno.env.get("PVC_SIM_FIRST_SEED") ?? 0);
const MAX_BATCH = 1000;
const HISTORY_LINES = 150;

/** Many times what is usually needed to meet every fate. */
const MOST_SEEDS_FOR_FATES = 5000;

const unmetFates = new Set(ALL_FATES);

const replay = (seed: number) => outcomeOf(simulationOf(seed), runSeed);

Deno.test("a seed gives the same history in any process, whatever ran before it", async () => {
  const mirrored = Array.from({ length: 100 }, (_, seed) => seed).filter((seed) =>
    shapeOf(seed).storage === "mirrored"
  );
  for (const seed of [3, mirrored[0]!]) await replay(seed);
  for (const seed of [5, mirrored.at(-1)!]) {
    const lines = await runInChild([`${seed}`]);
    assert.equal((await replay(seed)).history().join("\n"), lines.slice(0, -1).join("\n"));
  }
});

Deno.test(`the invariants hold for ${SEEDS} seeds from ${FIRST_SEED}`, async () => {
  assert.ok(Number.isSafeInteger(SEEDS) && SEEDS > 0, "PVC_SIM_SEEDS must be a whole number above 0");
  assert.ok(Number.isSafeInteger(FIRST_SEED) && FIRST_SEED >= 0, "PVC_SIM_FIRST_SEED must be a whole number");
  console.log(`To run these seeds again, set PVC_SIM_FIRST_SEED=${FIRST_SEED} PVC_SIM_SEEDS=${SEEDS}`);
  const cores = availableParallelism();
  const batch = Math.min(MAX_BATCH, Math.ceil(SEEDS / cores));
  const failures: string[] = [];
  let [next, ran] = [0, 0];
  await Promise.all(Array.from({ length: cores }, async () => {
    while (next < SEEDS) {
      const first = next;
      next = Math.min(SEEDS, next + batch);
      const lines = await runInChild([`${FIRST_SEED + first}`, `${FIRST_SEED + next - 1}`, "--fates"]);
      for (const line of lines) unmetFates.delete(line.replace("fate: ", ""));
      const failed = lines.filter((line) => line.startsWith("seed "));
      for (const line of failed) console.log(line);
      failures.push(...failed);
      ran += parseInt(lines.at(-1)!);
      if (SEEDS > batch * cores) console.log(`${ran} of ${SEEDS} seeds, ${failures.length} failed`);
    }
  }));
  if (failures.length > 0) {
    const seed = parseInt(failures[0]!.slice("seed ".length));
    const history = (await replay(seed)).history().slice(-HISTORY_LINES);
    assert.fail([...history, ...failures, `Replay one with: deno run -A tests/sim/run.ts ${seed}`].join("\n"));
  }
  assert.equal(ran, SEEDS);
});

Deno.test("each kind of storage command succeeds, meets a claim, is cancelled and loses its runner", async () => {
  // The seeds above usually leave few or none.
  for (let seed = FIRST_SEED + SEEDS, left = MOST_SEEDS_FOR_FATES; unmetFates.size > 0 && left > 0; seed++, left--) {
    if (!shapeOf(seed).storage) continue;
    const simulation = simulationOf(seed);
    assert.equal((await outcomeOf(simulation, runSeed)).problem, undefined, `Seed ${seed} fails`);
    for (const fate of simulation.storage!.fates) unmetFates.delete(fate);
  }
  assert.deepEqual([...unmetFates], []);
});
