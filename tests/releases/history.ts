/** Takes a release out of this repository's history. */

import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";

export const REPOSITORY = fileURLToPath(new URL("../../", import.meta.url));

/** The first seven digits of its id. */
export function findCommit(commit: string): string {
  try {
    const args = ["rev-parse", "--verify", "--quiet", "--end-of-options", `${commit}^{commit}`];
    return execFileSync("git", args, { cwd: REPOSITORY }).toString().slice(0, 7);
  } catch (cause) {
    const advice = 'Use a clone with its whole history, which "git fetch --unshallow" gets';
    throw new Error(`This repository has no commit ${commit}. ${advice}.`, { cause });
  }
}

export function unpackCommit(commit: string, folder: string): void {
  const input = execFileSync("git", ["archive", findCommit(commit)], { cwd: REPOSITORY, maxBuffer: 2 ** 30 });
  execFileSync("tar", ["-x", "-C", folder], { input });
}
