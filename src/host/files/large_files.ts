/** Writes and reads large files. */

import { createHash } from "node:crypto";

const BLOCK_BYTES = 4 * 2 ** 20;
/** Shorter chunks are gathered, so that a record's header costs no write of its own. */
const GATHER_BYTES = 256 * 2 ** 10;
/** Writing out as it goes spares one long wait at the end. */
const SYNC_EVERY_BYTES = 32 * 2 ** 20;

async function writeAll(file: Deno.FsFile, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length;) done += await file.write(bytes.subarray(done));
}

/** Resolves once the new file is durable. A chunk must not change after it has been yielded. */
export async function writeFile(
  path: string,
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): Promise<{ sum: string; fileBytes: number }> {
  using file = await Deno.open(path, { write: true, createNew: true, mode: 0o600 });
  using syncer = await Deno.open(path);
  const hash = createHash("sha256");
  let [writing, syncing] = [Promise.resolve(), Promise.resolve()];
  let [fileBytes, syncedBytes, gatheredBytes] = [0, 0, 0];
  let gathered = new Uint8Array(2 * GATHER_BYTES);
  // One block is written while the next is read and summed. A failure is thrown when its turn comes.
  const send = async (bytes: Uint8Array): Promise<void> => {
    await writing;
    (writing = writeAll(file, bytes)).catch(() => {});
    hash.update(bytes);
    fileBytes += bytes.length;
    if (fileBytes - syncedBytes < SYNC_EVERY_BYTES) return;
    await syncing;
    syncedBytes = fileBytes;
    (syncing = syncer.syncData()).catch(() => {});
  };
  const sendGathered = async (): Promise<void> => {
    if (gatheredBytes === 0) return;
    await send(gathered.subarray(0, gatheredBytes));
    [gathered, gatheredBytes] = [new Uint8Array(gathered.length), 0];
  };
  try {
    for await (const chunk of chunks) {
      const isShort = chunk.length < GATHER_BYTES;
      if (isShort) {
        gathered.set(chunk, gatheredBytes);
        gatheredBytes += chunk.length;
      }
      if (!isShort || gatheredBytes >= GATHER_BYTES) await sendGathered();
      if (!isShort) await send(chunk);
    }
    await sendGathered();
  } finally {
    await Promise.allSettled([writing, syncing]);
  }
  await Promise.all([writing, syncing]);
  await file.sync();
  return { sum: hash.digest("hex"), fileBytes };
}

/** Each chunk is valid until the next is asked for. */
export async function* readFile(path: string): AsyncGenerator<Uint8Array> {
  using file = await Deno.open(path);
  const block = new Uint8Array(BLOCK_BYTES);
  for (let length; (length = await file.read(block)) !== null;) yield block.subarray(0, length);
}
