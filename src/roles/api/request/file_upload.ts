/**
 * The part `file` of a multipart request, read no faster than its consumer takes it. Under Deno, busboy and
 * `Buffer.indexOf` both search so slowly that finding the boundary would limit the upload's speed.
 */

import { Buffer } from "node:buffer";
import { type Clock, withDeadline } from "../../../host/clock.ts";
import { messageOf, Refusal } from "../../../model/refusal.ts";
import { chunksOf } from "./body_chunks.ts";
import { boundaryIn } from "./wire_params.ts";

const SILENCE_MS = 60_000;
const MAX_HEADER_BYTES = 16 * 1024;
const END_OF_HEADERS = Buffer.from("\r\n\r\n");
const IS_THE_FILE = /^content-disposition:[^\r\n]*;\s*name=("file"|file\s*(;|$))/im;

function badUpload(problem: string): Refusal {
  return new Refusal("invalid", `The upload ${problem}. Nothing was changed.`);
}

/** Horspool's search, which looks at about one byte in each length of `mark`. */
function finder(mark: Buffer): (data: Buffer) => number {
  const last = mark.length - 1;
  const skips = new Uint32Array(256).fill(mark.length);
  mark.subarray(0, last).forEach((byte, index) => skips[byte] = last - index);
  return (data) => {
    for (let end = last; end < data.length; end += skips[data[end]!]!) {
      let matched = 0;
      while (matched <= last && data[end - matched] === mark[last - matched]) matched++;
      if (matched > last) return end - last;
    }
    return -1;
  };
}

/** Throws if the request ends before the part does. Each chunk is valid only until the next is asked for. */
export async function* uploadedFile(request: Request, clock: Clock): AsyncGenerator<Uint8Array> {
  const named = boundaryIn(request.headers.get("Content-Type") ?? "");
  if (!request.body || !named) throw badUpload(`must be multipart/form-data, with the image in a part named "file"`);
  const boundary = Buffer.from(`\r\n--${named}`);
  const read = chunksOf(request.body);
  const silence = (): Error => new Error(`nothing came for ${SILENCE_MS / 1000} s`);
  // The first boundary needs no line break before it.
  let rest: Buffer = Buffer.from("\r\n");

  async function nextChunk(): Promise<Buffer | undefined> {
    const value = await withDeadline(clock, SILENCE_MS, read(), silence)
      .catch((error) => Promise.reject(badUpload(`broke off: ${messageOf(error)}`)));
    return value && Buffer.from(value.buffer, value.byteOffset, value.length);
  }

  /** Yields what comes before `mark`, and passes over it. */
  async function* upTo(mark: Buffer, ifAbsent: string): AsyncGenerator<Buffer> {
    const find = finder(mark);
    for (let at; (at = find(rest)) !== 0;) {
      // Both marks start with a carriage return, so the rest of one may be in the next chunk only after that.
      if (at < 0) at = rest.indexOf(mark[0]!, Math.max(0, rest.length - mark.length + 1));
      if (at < 0) at = rest.length;
      if (at > 0) yield rest.subarray(0, at);
      rest = rest.subarray(at);
      if (rest.length >= mark.length) continue;
      const carried = Buffer.from(rest);
      const chunk = await nextChunk();
      if (!chunk) throw badUpload(ifAbsent);
      rest = carried.length > 0 ? Buffer.concat([carried, chunk]) : chunk;
    }
    rest = rest.subarray(mark.length);
  }

  const noFile = `has no part named "file"`;
  for (let headers = ""; !IS_THE_FILE.test(headers);) {
    for await (const _skipped of upTo(boundary, noFile));
    headers = "";
    for await (const piece of upTo(END_OF_HEADERS, noFile)) {
      if ((headers += piece.toString("latin1")).length > MAX_HEADER_BYTES) {
        throw badUpload("has headers that are too long");
      }
    }
  }
  yield* upTo(boundary, "ended in the middle of the file");
  // A client may not read the reply until it has sent everything.
  while (await nextChunk());
}
