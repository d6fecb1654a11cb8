/** Reads a backup's files to their ends, and checks their form and their checksums. */

import { createHash, type Hash } from "node:crypto";
import { Malformed } from "../../model/backup/byte_reader.ts";
import { type Part, readRbdFile, upToSnapshot } from "../../model/backup/rbd_reading.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { checkAllowed } from "./directories.ts";
import { reportPosition } from "./extents.ts";
import { damaged, type Stored, type VolumeChain } from "./stored.ts";

async function* summed(chunks: AsyncIterable<Uint8Array>, hash: Hash): AsyncGenerator<Uint8Array> {
  for await (const chunk of chunks) {
    hash.update(chunk);
    yield chunk;
  }
}

/** Yields what a volume's file holds for the backup's snapshot. Damage may show only after the last part. */
export async function* partsOf(task: TaskRun, verb: string, stored: Stored, volume: string): AsyncGenerator<Part> {
  const { files } = task.cluster;
  const { path = "", kind } = stored.files.get(volume) ?? {};
  await checkAllowed(task.cluster, `${stored.path}/${path}`);
  if (!await files.exists(`${stored.path}/${path}`)) throw damaged(stored, `${path} is missing`);
  const hash = createHash("sha256");
  const parent = stored.layout.snapshotPrefix + stored.parent;
  let [isFirst, sizeBytes] = [true, 0];
  try {
    for await (
      const part of upToSnapshot(readRbdFile(summed(files.stream(`${stored.path}/${path}`), hash)), stored.snapshot)
    ) {
      const fits = kind === "rbdimg"
        ? "image" in part
        : "diff" in part && part.diff.from === parent && part.diff.to === stored.snapshot;
      if (isFirst && !fits) throw new Malformed("it belongs to another backup");
      isFirst = false;
      if ("diff" in part) sizeBytes = part.diff.sizeBytes;
      if ("offset" in part) reportPosition(task, `${verb} ${stored.name}/${path}`, part.offset, sizeBytes);
      yield part;
    }
  } catch (error) {
    throw error instanceof Malformed ? damaged(stored, `${path} cannot be read, as ${error.message}`) : error;
  }
  if (stored.sums && stored.sums.get(path) !== hash.digest("hex")) {
    throw damaged(stored, `${path} does not match its checksum`);
  }
}

/** Resolves to how many bytes of data each volume's files hold. */
export async function verifyChains(task: TaskRun, chains: readonly VolumeChain[]): Promise<Map<string, number>> {
  const dataBytes = new Map<string, number>();
  for (const { volume, links } of chains) {
    let [totalBytes, sizeBytes] = [0, 0];
    for (const link of links) {
      for await (const part of partsOf(task, "Checking", link, volume)) {
        if ("diff" in part) sizeBytes = part.diff.sizeBytes;
        if ("data" in part) totalBytes += part.data.length;
      }
    }
    dataBytes.set(volume, Math.min(totalBytes, sizeBytes));
  }
  return dataBytes;
}
