/** The executable of an earlier release, built from this repository's history, and a lab that runs it. */

import assert from "node:assert/strict";
import { existsSync, mkdirSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { type ProgramOptions, runProgram } from "../../../src/host/program.ts";
import { CACHE_DIRECTORY, labPath } from "../../../src/lab/layout.ts";
import { ensureRoot } from "../../../src/lab/root.ts";
import { findCommit, REPOSITORY, unpackCommit } from "../../releases/history.ts";
import { freePort } from "../port.ts";
import { LAB_NAME, withConnection } from "../pvc.ts";

export interface Release {
  executable: string;
  /** Its CLI, against the lab. */
  pvc(args: readonly string[], options?: ProgramOptions): Promise<string>;
}

/** A commit is built once, and kept. */
export async function buildRelease(commit: string): Promise<Release> {
  const folder = `${CACHE_DIRECTORY}/releases/${findCommit(commit)}`;
  const executable = `${folder}/pvc`;
  if (!existsSync(executable)) {
    mkdirSync(folder, { recursive: true });
    const tree = await Deno.makeTempDir({ dir: folder });
    try {
      unpackCommit(commit, tree);
      const pins = [tree, REPOSITORY].map((root) => Deno.readTextFileSync(`${root}/scripts/install_deno.sh`));
      // A release that pins another Deno fetches its own.
      if (pins[0] === pins[1]) symlinkSync(`${REPOSITORY}/.tools`, `${tree}/.tools`);
      else await runProgram("scripts/install_deno.sh", [], { cwd: tree, timeoutMs: 600_000 });
      await runProgram(`${tree}/.tools/deno`, ["run", "-A", "scripts/build.ts"], { cwd: tree, timeoutMs: 900_000 });
      renameSync(`${tree}/dist/pvc`, executable);
    } finally {
      rmSync(tree, { recursive: true });
    }
  }
  return { executable, pvc: (args, options) => runProgram(executable, args, withConnection(options)) };
}

/** Brings up the tests' lab, which must not be there yet. `stack` takes it down again. */
export async function startLabOf({ executable }: Release, stack: AsyncDisposableStack): Promise<void> {
  assert.ok(!existsSync(labPath({ name: LAB_NAME })), `This test makes the lab "${LAB_NAME}" itself, and it is there`);
  // Its hosts can download nothing, so they begin with the packages that an upgrade would add.
  await ensureRoot(console.log);
  const lab = (...args: string[]) =>
    runProgram(executable, ["lab", ...args, "--name", LAB_NAME], { cwd: "/", timeoutMs: 1_800_000 });
  stack.defer(async () => void await lab("down"));
  await lab("up", "--nodes", "3", "--port", String(freePort()));
}
