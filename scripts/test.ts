/** `make check`, `test`, `bench` and `soak`. Usage: test.ts GOAL [--lab NAME] [PATH...] */

import { createHash, randomInt } from "node:crypto";
import { parseArgs } from "node:util";
import { tryProgram } from "../src/host/program.ts";
import { freePort } from "../tests/rig/port.ts";
import { secondLabOf } from "../tests/rig/second_lab.ts";
import { interrupt, runBenches, runStep, runSuite, type Score, succeeds } from "./suites.ts";

/** It begins with a lab of an earlier release, and so makes its own. */
const RELEASE_UPGRADE = "tests/soak/release_upgrade_test.ts";
const SUITES: Record<string, string[]> = {
  check: ["tests/unit"],
  test: ["tests/unit", "tests/sim", "tests/scale", "tests/kernel", "tests/contract", "tests/cluster", "tests/browser"],
  bench: ["tests/scale", "tests/bench"],
  soak: ["tests/sim", "tests/soak", "tests/five_nodes"],
};
const SOAK_SEEDS = "20000";

const { values, positionals: [goal = "check", ...chosen] } = parseArgs({
  options: { lab: { type: "string" } },
  allowPositionals: true,
});
const asked = chosen.length > 0 ? chosen : SUITES[goal] ?? [];
const paths = asked.filter((path) => !path.endsWith(RELEASE_UPGRADE));
const needsLab = (path: string): boolean => !/(^|\/)tests\/(unit|sim|kernel|scale)\b/.test(path);
// One name for each checkout, so that a run removes what a killed one left, and leaves other checkouts' labs alone.
const ownLab = `test-${createHash("sha256").update(Deno.cwd()).digest("hex").slice(0, 6)}`;
const lab = values.lab ?? ownLab;
// Each soak tries seeds that no earlier one has. The simulation's test prints where it began.
const soakSeeds = {
  PVC_SIM_SEEDS: Deno.env.get("PVC_SIM_SEEDS") ?? SOAK_SEEDS,
  PVC_SIM_FIRST_SEED: Deno.env.get("PVC_SIM_FIRST_SEED") ?? String(randomInt(1_000_000, 2_000_000_000)),
};
const env = { PVC_TEST_LAB: lab, ...goal === "soak" && soakSeeds };
const flags = goal === "check" ? ["--parallel"] : [`--ignore=${RELEASE_UPGRADE}`];
const scores: Score[] = [];
const fail = (what: string): void => void scores.push({ passed: 0, failures: [what] });

async function runAll(paths: string[]): Promise<void> {
  for (const path of paths) {
    scores.push(...goal === "bench" ? await runBenches(path, env) : [await runSuite(path, env, flags)]);
  }
}

async function takeLabDown(name = ownLab): Promise<void> {
  const { code, stderr } = await tryProgram("dist/pvc", ["lab", "down", "--name", name], { timeoutMs: 600_000 });
  if (code !== 0) fail(`pvc lab down: ${stderr.trim()}`);
}

async function runOnOwnLab(paths: string[], nodes = 3): Promise<void> {
  await takeLabDown();
  try {
    console.log("== the lab");
    const start = performance.now();
    if (
      !await succeeds("dist/pvc", ["lab", "up", "--name", lab, "--port", String(freePort()), "--nodes", String(nodes)])
    ) {
      return fail(`pvc lab up, and with it ${paths.join(", ")}`);
    }
    console.log(`pvc lab up took ${Math.round((performance.now() - start) / 1000)} s`);
    await runAll(paths);
  } finally {
    await takeLabDown();
  }
}

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) Deno.addSignalListener(signal, interrupt);

async function checkThenRun(paths: string[]): Promise<void> {
  if (chosen.length === 0 && (goal === "check" || goal === "test")) {
    scores.push(await runStep("format", ["fmt", "--check", "--quiet"]));
    scores.push(await runStep("lint", ["lint", "--quiet"]));
    scores.push(await runStep("types", ["check", "--quiet", "--frozen", "src"]));
  }
  await runAll(paths);
}

// The kernel's tests emulate one CPU, which leaves another to the rest.
const isKernel = (path: string): boolean => path.includes("tests/kernel");
await Promise.all([
  runAll(paths.filter(isKernel)),
  checkThenRun(paths.filter((path) => !needsLab(path) && !isKernel(path))),
]);
// One lab at a time, since two do not fit a small machine.
for (const nodes of [3, 5]) {
  const onLab = paths.filter((path) => needsLab(path) && nodes === (path.includes("tests/five_nodes") ? 5 : 3));
  if (onLab.length > 0) await (values.lab ? runAll(onLab) : runOnOwnLab(onLab, nodes));
}
if (asked.some((path) => path.endsWith(RELEASE_UPGRADE) || /(^|\/)tests\/soak\/?$/.test(path))) {
  await takeLabDown();
  scores.push(await runSuite(RELEASE_UPGRADE, { PVC_TEST_LAB: ownLab }));
  // A test that was interrupted has not taken its labs down.
  for (const name of [secondLabOf(ownLab), ownLab]) await takeLabDown(name);
}

const failures = scores.flatMap((score) => score.failures);
for (const failure of failures) console.log(`FAILED ${failure}`);
console.log(`${scores.reduce((sum, score) => sum + score.passed, 0)} passed, ${failures.length} failed`);
Deno.exit(failures.length === 0 && scores.length > 0 ? 0 : 1);
