/** The simulation can fail: bugs are planted in a copy of the source, one at a time, and random seeds have to notice. */

import assert from "node:assert/strict";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { outcomeOf } from "./run.ts";
import { REPOSITORY, runInChild } from "./run_in_child.ts";
import { runSeed, simulationOf } from "./seed.ts";

/** Any change to the code reshuffles the seeds, so this is many times what a mutation usually needs. */
const LAST_SEED = 2999;

interface Mutation {
  file: string;
  replace: RegExp;
  /** Left out, the text is removed. */
  by?: string;
  /** The seeds that can notice. */
  only: "plain" | "storage";
  caughtBy: string;
}

const MUTATIONS: Record<string, Mutation> = {
  "the blocklist": {
    file: "src/roles/node/primary/fencer.ts",
    replace: /ceph\.fencing\.blocklist(?=\()/g,
    only: "plain",
    caughtBy: "one writer",
  },
  "the epoch check": {
    file: "src/roles/node/vm/vm_records.ts",
    // Both of a VM's records name its owner and its epoch.
    replace: /if \(transaction\.get\((VMS|VM_STATUS), this\.vm\.uuid\) !== this\.(vm|status)\) return false;/g,
    only: "plain",
    caughtBy: "one writer",
  },
  "the term check": {
    file: "src/store/leadership.ts",
    replace: /(?<=decide\()this\.#checked(?=\(transaction\))/g,
    only: "plain",
    caughtBy: "one primary",
  },
  "the rule that both VMs mark a disk shareable": {
    file: "src/policy/vm_state.ts",
    replace: /\b[ab]\.sharedVolumes/g,
    by: "[]",
    only: "plain",
    caughtBy: "one writer",
  },
  "the stamp of a TPM that has arrived": {
    file: "src/roles/node/vm/firmware_steps.ts",
    replace: /putStamp(?=\()/g,
    only: "plain",
    caughtBy: "nothing lost",
  },
  "conflicts between claims": {
    file: "src/policy/claims.ts",
    replace: /other\.task !== task/g,
    by: "false",
    only: "storage",
    caughtBy: "whole data",
  },
  "the exclusive claim of an upload": {
    file: "src/cluster/storage/upload.ts",
    replace: /claimsToRewrite\(reader, pathOfVolume\(volume\), action\)/g,
    by: `$&.map((claim) => ({ ...claim, mode: "shared" }))`,
    only: "storage",
    caughtBy: "whole data",
  },
  "the barring of an earlier runner's clients": {
    file: "src/roles/worker/run_task.ts",
    replace: /world\.ceph\.fencing\.barClient(?=\()/g,
    only: "storage",
    caughtBy: "whole data",
  },
  "the pause of a guest with several volumes": {
    file: "src/cluster/snapshot/create.ts",
    replace: /(?<=volumeCount <= |volumes\.length > )1/g,
    by: "9",
    only: "storage",
    caughtBy: "whole data",
  },
};

Deno.test("planted bugs are caught", async (test) => {
  // One copy for all, so that it is compiled once.
  const copy = await Deno.makeTempDir({ prefix: "pvc-mutation-" });
  using _ = { [Symbol.dispose]: () => rmSync(copy, { recursive: true }) };
  for (const path of ["src", "tests/sim", "tests/twins", "deno.json", "deno.lock"]) {
    cpSync(join(REPOSITORY, path), join(copy, path), { recursive: true });
  }
  for (const [name, { file, replace, by = "", only, caughtBy }] of Object.entries(MUTATIONS)) {
    await test.step(`without ${name}, a seed breaks "${caughtBy}"`, async () => {
      const source = readFileSync(join(copy, file), "utf8");
      assert.match(
        source,
        new RegExp(replace.source),
        `${file} has changed. Make this mutation take ${name} out again.`,
      );
      writeFileSync(join(copy, file), source.replaceAll(replace, by));
      using _ = { [Symbol.dispose]: () => writeFileSync(join(copy, file), source) };
      const lines = await runInChild(["0", `${LAST_SEED}`, "--only", only, "--until", `${caughtBy}:`], copy);
      const caught = lines.find((line) => line.includes(`${caughtBy}:`));
      assert.ok(caught, `No seed noticed:\n${lines.join("\n")}`);
      console.log(caught);
      const { problem } = await outcomeOf(simulationOf(Number(/\d+/.exec(caught))), runSeed);
      assert.equal(problem, undefined, "The seed must pass without the bug");
    });
  }
});
