/** The bytes of a volume or a snapshot. Holes cost nothing, and copies share their blocks, which never change. */

import { Buffer } from "node:buffer";
import type { Change } from "../../../src/host/ceph/ceph_volumes.ts";

export const BLOCK_BYTES = 4096;
const HOLE = new Uint8Array(BLOCK_BYTES);

export class Content {
  /** `blocks` is by index. */
  constructor(public sizeBytes: number, readonly blocks = new Map<number, Uint8Array>()) {}

  copy(): Content {
    return new Content(this.sizeBytes, new Map(this.blocks));
  }

  /** Whether both read the same. */
  equals(other: Content): boolean {
    const isSame = (index: number): boolean =>
      Buffer.compare(this.blocks.get(index) ?? HOLE, other.blocks.get(index) ?? HOLE) === 0;
    return this.sizeBytes === other.sizeBytes && this.blocksChangedSince(other).every(isSame);
  }

  read(offset = 0, length = this.sizeBytes - offset): Buffer<ArrayBuffer> {
    const bytes = Buffer.alloc(length);
    for (const index of this.#blocksIn(offset, length)) {
      const start = index * BLOCK_BYTES - offset;
      bytes.set(this.blocks.get(index)!.subarray(Math.max(0, -start), length - start), Math.max(0, start));
    }
    return bytes;
  }

  write(offset: number, data: Uint8Array): void {
    if (data.length === 0) return;
    const [first, end] = [Math.floor(offset / BLOCK_BYTES), Math.ceil((offset + data.length) / BLOCK_BYTES)];
    const bytes = new Uint8Array((end - first) * BLOCK_BYTES);
    for (const index of [first, end - 1]) bytes.set(this.blocks.get(index) ?? HOLE, (index - first) * BLOCK_BYTES);
    bytes.set(data, offset % BLOCK_BYTES);
    for (let index = first; index < end; index++) {
      this.blocks.set(index, bytes.subarray((index - first) * BLOCK_BYTES, (index - first + 1) * BLOCK_BYTES));
    }
  }

  zero(offset: number, length: number): void {
    for (const index of this.#blocksIn(offset, length)) {
      const start = index * BLOCK_BYTES;
      const [from, to] = [Math.max(0, offset - start), offset + length - start];
      if (from === 0 && to >= Math.min(BLOCK_BYTES, this.sizeBytes - start)) this.blocks.delete(index);
      else this.blocks.set(index, this.blocks.get(index)!.slice().fill(0, from, to));
    }
  }

  resize(sizeBytes: number): void {
    if (sizeBytes < this.sizeBytes) this.zero(sizeBytes, this.sizeBytes - sizeBytes);
    this.sizeBytes = sizeBytes;
  }

  /** In order. A block that was written again counts, whatever it holds. */
  blocksChangedSince(earlier: Content): number[] {
    return [...new Set([...this.blocks.keys(), ...earlier.blocks.keys()])]
      .filter((index) => this.blocks.get(index) !== earlier.blocks.get(index))
      .sort((a, b) => a - b);
  }

  changesSince(earlier = new Content(0)): Change[] {
    const changes: Change[] = [];
    for (const index of this.blocksChangedSince(earlier)) {
      const offset = index * BLOCK_BYTES;
      const [length, hasData] = [Math.min(BLOCK_BYTES, this.sizeBytes - offset), this.blocks.has(index)];
      const last = changes.at(-1);
      if (length <= 0) break;
      if (last?.hasData === hasData && last.offset + last.length === offset) last.length += length;
      else changes.push({ offset, length, hasData });
    }
    return changes;
  }

  /** The blocks with data that a range touches. */
  #blocksIn(offset: number, length: number): number[] {
    if (length === 0) return [];
    const [first, end] = [Math.floor(offset / BLOCK_BYTES), Math.ceil((offset + length) / BLOCK_BYTES)];
    const candidates = end - first < this.blocks.size
      ? Array.from({ length: end - first }, (_, step) => first + step)
      : [...this.blocks.keys()];
    return candidates.filter((index) => index >= first && index < end && this.blocks.has(index));
  }
}
