/** A file as the one part of a multipart body, read while it is sent. */

import { Refusal } from "../../model/refusal.ts";
import { fileProblem } from "../files.ts";
import type { Body } from "./transport.ts";

const CHUNK_BYTES = 1024 * 1024;

export type UploadProgress = (sentBytes: number, totalBytes: number) => void;

export interface Content {
  /** If it is undefined, the request is sent in chunks of no declared length. */
  totalBytes: number | undefined;
  chunks: AsyncIterable<Uint8Array>;
}

/** Seeking finds the size of a block device too. */
async function fileSizeBytes(path: string): Promise<number> {
  try {
    using file = await Deno.open(path);
    if ((await file.stat()).isDirectory) throw new Error("it is a directory");
    return await file.seek(0, Deno.SeekMode.End);
  } catch (error) {
    throw fileProblem("read", path, error);
  }
}

async function* fileChunks(path: string, totalBytes: number): AsyncGenerator<Uint8Array> {
  using file = await Deno.open(path);
  for (let sentBytes = 0; sentBytes < totalBytes;) {
    const chunk = new Uint8Array(Math.min(CHUNK_BYTES, totalBytes - sentBytes));
    const byteCount = await file.read(chunk).catch((error) => Promise.reject(fileProblem("read", path, error)));
    if (byteCount === null) throw new Refusal("failed", `${path} became shorter while it was sent. Try again.`);
    yield chunk.subarray(0, byteCount);
    sentBytes += byteCount;
  }
}

export async function fileContent(path: string): Promise<Content & { totalBytes: number }> {
  const totalBytes = await fileSizeBytes(path);
  return { totalBytes, chunks: fileChunks(path, totalBytes) };
}

export function multipartBody({ totalBytes, chunks: content }: Content, onProgress?: UploadProgress): Body {
  const boundary = crypto.randomUUID();
  const head = new TextEncoder().encode(
    `--${boundary}\r\nContent-Disposition: form-data; name="file"; filename="upload"\r\n` +
      "Content-Type: application/octet-stream\r\n\r\n",
  );
  const tail = new TextEncoder().encode(`\r\n--${boundary}--\r\n`);
  async function* chunks(): AsyncGenerator<Uint8Array> {
    yield head;
    let sentBytes = 0;
    for await (const chunk of content) {
      yield chunk;
      sentBytes += chunk.length;
      onProgress?.(sentBytes, totalBytes ?? Infinity);
    }
    yield tail;
  }
  const byteCount = totalBytes === undefined ? undefined : head.length + totalBytes + tail.length;
  return { type: `multipart/form-data; boundary=${boundary}`, byteCount, chunks: chunks() };
}
