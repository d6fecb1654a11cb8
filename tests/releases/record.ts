/** Writes the tables of a release, from its own code. Usage: record.ts COMMIT */

import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, rmSync } from "node:fs";
import { findCommit, REPOSITORY, unpackCommit } from "./history.ts";

if (Deno.args.length !== 1) {
  console.error("Give the commit or the tag of a release.");
  Deno.exit(2);
}
const commit = findCommit(Deno.args[0]!);
const tree = await Deno.makeTempDir({ prefix: "pvc-release-" });
try {
  unpackCommit(commit, tree);
  cpSync(`${REPOSITORY}/tests/releases`, `${tree}/tests/releases`, { recursive: true });
  mkdirSync(`${tree}/tables`);
  execFileSync(Deno.execPath(), ["run", "-A", "tests/releases/observe.ts", "tables"], { cwd: tree, stdio: "inherit" });
  cpSync(`${tree}/tables`, `${REPOSITORY}/tests/releases/${commit}`, { recursive: true });
  console.log(`Wrote tests/releases/${commit}/`);
} finally {
  rmSync(tree, { recursive: true });
}
