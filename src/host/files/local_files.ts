/** Files through the kernel. */

import type { Files } from "./files.ts";
import { readFile, writeFile } from "./large_files.ts";

function ignoreAbsent(error: unknown): undefined {
  if (error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory) return undefined;
  throw error;
}

export const localFiles: Files = {
  exists: async (path) => await Deno.lstat(path).catch(ignoreAbsent) !== undefined,
  isDirectory: async (path) => (await Deno.stat(path).catch(ignoreAbsent))?.isDirectory,
  realPath: (path) => Deno.realPath(path).catch(ignoreAbsent),
  async namesIn(directory) {
    return (await Array.fromAsync(Deno.readDir(directory)).catch(ignoreAbsent) ?? []).map(({ name }) => name);
  },
  read: (path) => Deno.readFile(path).catch(ignoreAbsent),
  stream: (path) => readFile(path),
  write: (path, chunks) => writeFile(path, chunks),
  makeDirectory: (path, mode) => Deno.mkdir(path, { recursive: true, mode }),
  async syncDirectory(path) {
    using directory = await Deno.open(path);
    // Some network file systems cannot sync a directory, and have no need to.
    await directory.sync().catch((error) => Object(error).code === "EINVAL" || Promise.reject(error));
  },
  rename: (from, to) => Deno.rename(from, to),
  remove: (path) => Deno.remove(path, { recursive: true }).catch(ignoreAbsent),
  async removeIfEmpty(directory) {
    if ((await Deno.lstat(directory).catch(ignoreAbsent))?.isDirectory) await Deno.remove(directory).catch(() => {});
  },
};
