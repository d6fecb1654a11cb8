/** The seeded simulation. PVC_SIM_SEEDS seeds, from PVC_SIM_FIRST_SEED on, are shared out over the cores. */

import assert from "node:assert/strict";
import { availableParallelism } from "node:os";
import { outcomeOf } from "./run.ts";
import { runInChild } from "./run_in_child.ts";
import { runSeed, simulationOf } from "./seed.ts";

const SEEDS = Number(Deno.env.get("PVC_SIM_SEEDS") ?? 500);
const FIRST_SEED = Number(Deno.env.get("PVC_SIM_FIRST_SEED") ?? 0);
const MAX_BATCH = 1000;
const HISTORY_LINES = 150;

const replay = (seed: number) => outcomeOf(simulationOf(seed), runSeed);

Deno.test("a seed gives the same history in any process, whatever ran before it", async () => {
  await replay(3);
  const lines = await runInChild(["5"]);
  assert.deepEqual(
    (await replay(5)).history(),
    lines.slice(0, lines.findLastIndex((line) => /^ *\d+\./.test(line)) + 1),
  );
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
      const lines = await runInChild([`${FIRST_SEED + first}`, `${FIRST_SEED + next - 1}`]);
      failures.push(...lines.filter((line) => line.startsWith("seed ")));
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
