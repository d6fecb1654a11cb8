/** Copies one volume's data into another. */

import type { OpenVolume, Range } from "../../host/ceph/ceph_volumes.ts";
import { readRanges, VolumeWriter } from "../../host/ceph/volume_streams.ts";
import type { Attempt } from "../task/task_kind.ts";
import { RoomMeter } from "./room.ts";

/** `target` must hold only zeros. */
export async function copyData(task: Attempt, source: OpenVolume, target: OpenVolume, room: RoomMeter): Promise<void> {
  async function* dataRanges(): AsyncGenerator<Range> {
    for await (const change of source.changes()) if (change.hasData) yield change;
  }
  const writer = new VolumeWriter(room.counting(target), { isBlank: true });
  for await (const { offset, data } of readRanges(source, dataRanges())) {
    task.signal.throwIfAborted();
    await writer.write(offset, data);
  }
  await writer.finish();
}

/** Writes to the start of a blank volume. */
export async function fill(volume: OpenVolume, contents: Uint8Array): Promise<void> {
  const writer = new VolumeWriter(volume, { isBlank: true });
  await writer.write(0, contents);
  await writer.finish();
}
