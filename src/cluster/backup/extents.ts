/** Reads what a snapshot of a volume holds, or what has changed in it since another. */

import type { Change, OpenVolume, Range } from "../../host/ceph/ceph_volumes.ts";
import { readRanges, sparseRuns } from "../../host/ceph/volume_streams.ts";
import type { Extent } from "../../model/backup/rbd_writing.ts";
import { formatSize } from "../../model/values/size.ts";
import type { TaskRun } from "../task/task_kind.ts";

/** In order. Without `since`, zeros are left out. */
export async function* extentsOf(volume: OpenVolume, since: string | undefined): AsyncGenerator<Extent> {
  const holes: Change[] = [];
  async function* withData(): AsyncGenerator<Range> {
    for await (const change of volume.changes(since)) {
      if (change.hasData) yield change;
      else if (since !== undefined) holes.push(change);
    }
  }
  for await (const { offset, data } of readRanges(volume, withData())) {
    for (let hole; (hole = holes[0]) && hole.offset < offset; holes.shift()) yield hole;
    for (const run of sparseRuns(data)) {
      if (run.hasData) yield { offset: offset + run.offset, data: data.subarray(run.offset, run.offset + run.length) };
      else if (since !== undefined) yield { offset: offset + run.offset, length: run.length };
    }
  }
  yield* holes;
}

/** Reports how far through a volume the work is, and stops it when the task is cancelled. */
export function reportPosition(task: TaskRun, what: string, offset: number, sizeBytes: number): void {
  task.signal.throwIfAborted();
  const mebibytes = (bytes: number): number => Math.ceil(bytes / 2 ** 20);
  task.progress(mebibytes(offset), mebibytes(sizeBytes), `${what} (${formatSize(sizeBytes)})`);
}

export async function* reported<Item extends { offset: number }>(
  task: TaskRun,
  what: string,
  sizeBytes: number,
  items: AsyncIterable<Item>,
): AsyncGenerator<Item> {
  for await (const item of items) {
    reportPosition(task, what, item.offset, sizeBytes);
    yield item;
  }
}
