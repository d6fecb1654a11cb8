/** Reads a request's body into one buffer, over and over. A new one for each chunk would pile up until a collection. */

const CHUNK_BYTES = 256 * 1024;

/** Resolves to the next chunk, or to undefined at the end. A chunk is valid only until the next call. */
export type NextChunk = () => Promise<Uint8Array | undefined>;

export function chunksOf(body: ReadableStream<Uint8Array>): NextChunk {
  let reader: ReadableStreamBYOBReader;
  try {
    reader = body.getReader({ mode: "byob" });
  } catch {
    // Only a body that comes from a socket is sure to be a byte stream.
    const plain = body.getReader();
    return async () => (await plain.read()).value;
  }
  let buffer = new ArrayBuffer(CHUNK_BYTES);
  return async () => {
    const { value, done } = await reader.read(new Uint8Array(buffer));
    if (value) buffer = value.buffer;
    return done ? undefined : value;
  };
}
