/** A file system in memory that every node has mounted, as backups usually are. A call lands even if its process dies. */

import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { basename, dirname } from "node:path";
import type { Files } from "../../src/host/files/files.ts";
import type { Process } from "./world.ts";

export type Directory = Map<string, Entry>;
export type Entry = Directory | { bytes: Buffer };

export class FilesTwin {
  readonly #root: Directory = new Map();
  delayMs: () => number = () => 0;
  /** Told of the new path, once an entry has it. */
  onRename: (path: string) => void = () => {};

  find(path: string): Entry | undefined {
    let entry: Entry | undefined = this.#root;
    for (const name of path.split("/")) if (name !== "") entry = entry instanceof Map ? entry.get(name) : undefined;
    return entry;
  }

  namesIn(path: string): string[] {
    const entry = this.find(path);
    return entry instanceof Map ? [...entry.keys()] : [];
  }

  bytesOf(path: string): Buffer | undefined {
    const entry = this.find(path);
    return entry instanceof Map ? undefined : entry?.bytes;
  }

  makeDirectory(path: string): void {
    if (this.find(path) instanceof Map) return;
    this.makeDirectory(dirname(path));
    this.#add(path, new Map());
  }

  connect(process: Process): Files {
    const call = <T>(work: () => T): Promise<T> => process.call(this.delayMs(), work);
    const read = (path: string) => call(() => this.bytesOf(path));
    return {
      exists: (path) => call(() => this.find(path) !== undefined),
      isDirectory: (path) => call(() => this.find(path) && this.find(path) instanceof Map),
      realPath: (path) => call(() => this.find(path) && path),
      namesIn: (path) => call(() => this.namesIn(path)),
      read,
      async *stream(path) {
        const bytes = await read(path);
        if (!bytes) throw notFound(path);
        yield bytes;
      },
      write: async (path, chunks) => {
        // As with an open file, its name may change or go meanwhile.
        const file = await call(() => this.#add(path, { bytes: Buffer.alloc(0) as Buffer }));
        const pieces: Uint8Array[] = [];
        for await (const chunk of chunks) pieces.push(chunk);
        const bytes = await call(() => file.bytes = Buffer.concat(pieces));
        return { sum: createHash("sha256").update(bytes).digest("hex"), fileBytes: bytes.length };
      },
      makeDirectory: (path) => call(() => this.makeDirectory(path)),
      syncDirectory: (path) => call(() => void this.#directory(path)),
      rename: (from, to) => call(() => this.#rename(from, to)),
      remove: (path) => call(() => this.#remove(path)),
      removeIfEmpty: (path) =>
        call(() => {
          if (this.find(path) instanceof Map && this.namesIn(path).length === 0) this.#remove(path);
        }),
    };
  }

  #directory(path: string): Directory {
    const entry = this.find(path);
    if (entry instanceof Map) return entry;
    throw notFound(path);
  }

  #add<Added extends Entry>(path: string, entry: Added): Added {
    if (this.find(path)) throw new Deno.errors.AlreadyExists(`File exists: ${path}`);
    this.#directory(dirname(path)).set(basename(path), entry);
    return entry;
  }

  #remove(path: string): void {
    if (this.find(path)) this.#directory(dirname(path)).delete(basename(path));
  }

  #rename(from: string, to: string): void {
    const [entry, target] = [this.find(from), this.#directory(dirname(to))];
    if (!entry) throw notFound(from);
    if (this.namesIn(to).length > 0) throw new Error(`Directory not empty: ${to}`);
    this.#remove(from);
    target.set(basename(to), entry);
    this.onRename(to);
  }
}

function notFound(path: string): Error {
  return new Deno.errors.NotFound(`No such file or directory: ${path}`);
}
