/** Where backups may be, and how their directories come and go whole. */

import { basename, dirname, isAbsolute, relative } from "node:path";
import type { Config } from "../../model/config/config.ts";
import { checkName } from "../../model/values/names.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import type { TaskRun } from "../task/task_kind.ts";

/** A directory that is being filled or emptied. Nothing reads one. */
const PARTIAL = ".partial-";

export function ignoreNotFound(error: unknown): undefined {
  if (error instanceof Deno.errors.NotFound) return undefined;
  throw error;
}

export async function exists(path: string): Promise<boolean> {
  return await Deno.lstat(path).catch(ignoreNotFound) !== undefined;
}

export async function namesIn(directory: string): Promise<string[]> {
  return (await Array.fromAsync(Deno.readDir(directory)).catch(ignoreNotFound) ?? []).map(({ name }) => name);
}

/** Links are followed first, so that none leads out. */
export async function checkAllowed({ backup }: Config, path: string): Promise<void> {
  const real = await Deno.realPath(path).catch(ignoreNotFound);
  if (backup.allowed_paths.length === 0 || real === undefined) return;
  for (const allowed of backup.allowed_paths) {
    const root = await Deno.realPath(allowed).catch(ignoreNotFound);
    if (root !== undefined && !/^\.\.(\/|$)/.test(relative(root, real))) return;
  }
  const advice = `Use a directory in ${backup.allowed_paths.join(" or ")}, or add it to backup.allowed_paths`;
  throw new Refusal("invalid", `Backups are not allowed in ${path}. ${advice}.`);
}

/** The directory of one VM's backups under `path`. It need not exist yet. */
export async function vmDirectory({ cluster, node }: TaskRun, path: string, vmName: string): Promise<string> {
  if (!isAbsolute(path) || path.includes("\0")) {
    throw new Refusal("invalid", `${JSON.stringify(path)} is not an absolute path. Give a directory on ${node}.`);
  }
  const problem = await Deno.stat(path).then(
    ({ isDirectory }) => isDirectory ? undefined : "it is not a directory",
    (error) => error instanceof Deno.errors.NotFound ? "it does not exist. Make or mount it there" : messageOf(error),
  );
  if (problem) throw new Refusal("invalid", `Cannot use ${path} on ${node}, the primary: ${problem}.`);
  const root = await Deno.realPath(path);
  const directory = `${root.replace(/\/$/, "")}/${checkName(vmName, "VM name")}`;
  for (const part of [root, directory]) await checkAllowed(cluster.config, part);
  return directory;
}

export const partialDirectory = (directory: string, taskId: string): string => `${directory}/${PARTIAL}${taskId}`;

export async function syncDirectory(path: string): Promise<void> {
  using directory = await Deno.open(path);
  // Some network file systems cannot sync a directory, and have no need to.
  await directory.sync().catch((error) => Object(error).code === "EINVAL" || Promise.reject(error));
}

/** It loses its name first, so that an interruption leaves no half backup. */
export async function removeDirectory(path: string): Promise<void> {
  const doomed = `${dirname(path)}/${PARTIAL}removed-${basename(path).slice(-40)}`;
  await Deno.remove(doomed, { recursive: true }).catch(ignoreNotFound);
  await Deno.rename(path, doomed).catch(ignoreNotFound);
  await Deno.remove(doomed, { recursive: true }).catch(ignoreNotFound);
}

/** Clears what a host that lost power left. The caller has the VM's lock. */
export async function removePartials(directory: string): Promise<void> {
  for (const name of await namesIn(directory)) {
    if (name.startsWith(PARTIAL)) await removeDirectory(`${directory}/${name}`);
  }
}

export async function removeIfEmpty(directory: string): Promise<void> {
  const found = await Deno.lstat(directory).catch(ignoreNotFound);
  if (found?.isDirectory && (await namesIn(directory)).length === 0) await Deno.remove(directory).catch(() => {});
}
