/** Moves many bytes to or from a volume, with several requests in flight and a bounded amount of memory. */

import { Buffer } from "node:buffer";
import type { Change, OpenVolume, Range } from "./ceph_volumes.ts";

/** One RBD object, by default, so that an aligned request goes to one OSD. */
const BLOCK_BYTES = 4 * 2 ** 20;
const BYTES_IN_FLIGHT = 6 * BLOCK_BYTES;
const REQUESTS_IN_FLIGHT = 64;
/** Runs of zeros shorter than this are written like data. */
const HOLE_BYTES = 64 * 2 ** 10;
const ZEROS = new Uint8Array(HOLE_BYTES);

export interface Block {
  offset: number;
  data: Uint8Array<ArrayBuffer>;
}

/** Yields the ranges' bytes in order, in blocks of at most 4 MiB, and reads ahead. */
export async function* readRanges(
  volume: OpenVolume,
  ranges: Iterable<Range> | AsyncIterable<Range>,
): AsyncGenerator<Block> {
  const ahead: Promise<Block>[] = [];
  let bytesAhead = 0;
  for await (const range of ranges) {
    for (let offset = range.offset, end = offset + range.length; offset < end;) {
      const [start, length] = [offset, Math.min(end - offset, BLOCK_BYTES - offset % BLOCK_BYTES)];
      const block = volume.read(start, length).then((data) => ({ offset: start, data }));
      // Its failure is thrown when its turn comes.
      block.catch(() => {});
      ahead.push(block);
      offset += length;
      bytesAhead += length;
      while (bytesAhead >= BYTES_IN_FLIGHT || ahead.length >= REQUESTS_IN_FLIGHT) {
        const first = await ahead.shift()!;
        bytesAhead -= first.data.length;
        yield first;
      }
    }
  }
  while (ahead.length > 0) yield await ahead.shift()!;
}

/** Cuts `data` into alternating runs of data and zeros. Offsets count from its start. */
export function* sparseRuns(data: Uint8Array): Generator<Change> {
  let run: Change | undefined;
  for (let offset = 0; offset < data.length; offset += HOLE_BYTES) {
    const piece = data.subarray(offset, offset + HOLE_BYTES);
    const hasData = Buffer.compare(piece, ZEROS.subarray(0, piece.length)) !== 0;
    if (run?.hasData === hasData) run.length += piece.length;
    else {
      if (run) yield run;
      run = { offset, length: piece.length, hasData };
    }
  }
  if (run) yield run;
}

export type WritableVolume = Pick<OpenVolume, "write" | "zero" | "flush">;

/**
 * Gathers adjacent writes into whole blocks, and stores zeros as holes. Await each call, write each range once, and end
 * with `finish`. A failure surfaces in a later call.
 */
export class VolumeWriter {
  readonly #block = new Uint8Array(BLOCK_BYTES);
  #blockOffset = 0;
  #filled = 0;
  readonly #inFlight: { done: Promise<void>; bytes: number }[] = [];
  #bytesInFlight = 0;

  /** With `isBlank`, the volume is known to hold only zeros, so zeros are not sent at all. */
  constructor(private readonly volume: WritableVolume, private readonly options: { isBlank: boolean }) {}

  /** `data` may be reused once this resolves. */
  async write(offset: number, data: Uint8Array): Promise<void> {
    while (data.length > 0) {
      if (offset !== this.#blockOffset + this.#filled) {
        await this.#sendBlock();
        this.#blockOffset = offset;
      }
      const piece = data.subarray(0, BLOCK_BYTES - offset % BLOCK_BYTES);
      this.#block.set(piece, this.#filled);
      this.#filled += piece.length;
      offset += piece.length;
      data = data.subarray(piece.length);
      if (offset % BLOCK_BYTES === 0) await this.#sendBlock();
    }
  }

  async zero(offset: number, length: number): Promise<void> {
    if (!this.options.isBlank) await this.#track(this.volume.zero(offset, length), 0);
  }

  /** Resolves once everything is durable. */
  async finish(): Promise<void> {
    await this.#sendBlock();
    for (const { done } of this.#inFlight.splice(0)) await done;
    this.#bytesInFlight = 0;
    await this.volume.flush();
  }

  async #sendBlock(): Promise<void> {
    const data = this.#block.subarray(0, this.#filled);
    for (const { offset, length, hasData } of sparseRuns(data)) {
      const at = this.#blockOffset + offset;
      if (hasData) await this.#track(this.volume.write(at, data.subarray(offset, offset + length)), length);
      else await this.zero(at, length);
    }
    this.#blockOffset += this.#filled;
    this.#filled = 0;
  }

  async #track(done: Promise<void>, bytes: number): Promise<void> {
    done.catch(() => {});
    this.#inFlight.push({ done, bytes });
    this.#bytesInFlight += bytes;
    while (this.#bytesInFlight >= BYTES_IN_FLIGHT || this.#inFlight.length >= REQUESTS_IN_FLIGHT) {
      const oldest = this.#inFlight.shift()!;
      this.#bytesInFlight -= oldest.bytes;
      await oldest.done;
    }
  }
}
