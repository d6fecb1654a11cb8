/** Where backups may be, and how their directories come and go whole. */

import { basename, dirname, isAbsolute, relative } from "node:path";
import type { Files } from "../../host/files/files.ts";
import type { EntryOf } from "../../model/records/ledger.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { checkName } from "../../model/values/names.ts";
import type { Cluster } from "../cluster.ts";
import type { Attempt } from "../task/task_kind.ts";

/** A directory that is being filled or emptied. Nothing reads one. */
const PARTIAL = ".partial-";

/** Links are followed first, so that none leads out. */
export async function checkAllowed({ config: { backup }, files }: Cluster, path: string): Promise<void> {
  const real = await files.realPath(path);
  if (backup.allowed_paths.length === 0 || real === undefined) return;
  for (const allowed of backup.allowed_paths) {
    const root = await files.realPath(allowed);
    if (root !== undefined && !/^\.\.(\/|$)/.test(relative(root, real))) return;
  }
  const advice = `Use a directory in ${backup.allowed_paths.join(" or ")}, or add it to backup.allowed_paths`;
  throw new Refusal("invalid", `Backups are not allowed in ${path}. ${advice}.`);
}

/** The directory of one VM's backups under `path`. It need not exist yet. */
export async function vmDirectory({ cluster }: Attempt, path: string, vmName: string): Promise<string> {
  const { files, node } = cluster;
  if (!isAbsolute(path) || path.includes("\0")) {
    throw new Refusal("invalid", `${JSON.stringify(path)} is not an absolute path. Give a directory on ${node}.`);
  }
  const problem = await files.isDirectory(path).then((isDirectory) => {
    if (isDirectory === undefined) return "it does not exist. Make or mount it there";
    return isDirectory ? undefined : "it is not a directory";
  }, messageOf);
  if (problem) throw new Refusal("invalid", `Cannot use ${path} on ${node}, the primary: ${problem}.`);
  const root = await files.realPath(path) ?? path;
  const directory = `${root.replace(/\/$/, "")}/${checkName(vmName, "VM name")}`;
  for (const part of [root, directory]) await checkAllowed(cluster, part);
  return directory;
}

export const partialDirectory = (directory: string, taskId: string): string => `${directory}/${PARTIAL}${taskId}`;

/** It loses its name first, so that an interruption leaves no half backup. */
export async function removeDirectory(files: Files, path: string): Promise<void> {
  const doomed = `${dirname(path)}/${PARTIAL}removed-${basename(path).slice(-40)}`;
  await files.remove(doomed);
  if (await files.exists(path)) await files.rename(path, doomed);
  await files.remove(doomed);
}

/** Clears what a host that lost power left. The caller has claimed the VM's backups. */
export async function removePartials(files: Files, directory: string): Promise<void> {
  for (const name of await files.namesIn(directory)) {
    if (name.startsWith(PARTIAL)) await removeDirectory(files, `${directory}/${name}`);
  }
}

export async function removePartialDirectory({ cluster: { files } }: Attempt, { path }: EntryOf<"directory">) {
  await removeDirectory(files, path);
  await files.removeIfEmpty(dirname(path));
}
