/** The files of this process's own node. */

export interface Files {
  /** A link counts, wherever it leads. */
  exists(path: string): Promise<boolean>;
  /** Follows links. Undefined if there is nothing. */
  isDirectory(path: string): Promise<boolean | undefined>;
  realPath(path: string): Promise<string | undefined>;
  /** Empty for a directory that does not exist. */
  namesIn(directory: string): Promise<string[]>;
  /** Undefined if there is no such file. */
  read(path: string): Promise<Uint8Array | undefined>;
  /** Each chunk is valid until the next is asked for. */
  stream(path: string): AsyncIterable<Uint8Array>;
  /** Makes a new file that only root can read, and resolves once it is durable. `sum` is its SHA-256. */
  write(
    path: string,
    chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  ): Promise<{ sum: string; fileBytes: number }>;
  /** With its parents. */
  makeDirectory(path: string, mode?: number): Promise<void>;
  syncDirectory(path: string): Promise<void>;
  rename(from: string, to: string): Promise<void>;
  /** With all that it holds. Nothing there is no error. */
  remove(path: string): Promise<void>;
  /** Leaves anything but an empty directory. */
  removeIfEmpty(directory: string): Promise<void>;
}
