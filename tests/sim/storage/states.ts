/**
 * What a volume holds, in a word. Every block that anyone writes is filled with a number of its own, its stamp. So the
 * state `7,0,9/5` is a volume of five blocks, of which the first and the third have data.
 */

import { Buffer } from "node:buffer";
import { BLOCK_BYTES, type Content } from "../../twins/ceph/content.ts";

export type State = string;

export const ABSENT: State = "absent";
export const VOLUME_BLOCKS = 5;

export function blockWith(stamp: number): Uint8Array {
  return new Uint8Array(new Uint32Array(BLOCK_BYTES / 4).fill(stamp).buffer);
}

/** NaN for a block whose ends differ. */
export function stampOf(block: Uint8Array | undefined): number {
  if (!block) return 0;
  const view = new DataView(block.buffer, block.byteOffset, block.length);
  const stamp = view.getUint32(0, true);
  return stamp === view.getUint32(block.length - 4, true) ? stamp : NaN;
}

export function stateWith(stamps: readonly number[], blockCount: number): State {
  const all = Array.from({ length: blockCount }, (_, index) => stamps[index] ?? 0);
  return `${all.slice(0, all.findLastIndex((stamp) => stamp !== 0) + 1)}/${blockCount}`;
}

export function stateOf({ blocks, sizeBytes }: Content): State {
  const stamps: number[] = [];
  for (const [index, block] of blocks) stamps[index] = stampOf(block);
  return stateWith(stamps, sizeBytes / BLOCK_BYTES);
}

/** Without the size, which may grow at any time. */
export const dataOf = (state: State): string => state.split("/")[0]!;
export const stampsOf = (state: State): number[] => dataOf(state).split(",").map(Number);
export const blockCountOf = (state: State): number => Number(state.split("/")[1]);

/** The image of the upload with this number. It has a hole, and is shorter than a volume. */
export function imageStamps(number: number): number[] {
  return [1, 2, 0, 3].map((step) => step && 1_000_000 + 10 * number + step);
}

export const imageOf = (number: number): Uint8Array => Buffer.concat(imageStamps(number).map(blockWith));
