/** Sends a VM snapshot to another cluster, on PVC's protocol. */

import type { OpenVolume } from "../../host/ceph/ceph_volumes.ts";
import { randomHex } from "../../host/random.ts";
import { type Block, blockParts } from "../../model/backup/block_parts.ts";
import type { Extent } from "../../model/backup/rbd_writing.ts";
import { createdAtMsIn, isSameInstant, type VmDetail } from "../../model/backup/vm_detail.ts";
import { withVolumeRenamed } from "../../model/domain/volumes.ts";
import type { VmSnapshot } from "../../model/records/snapshot.ts";
import type { Vm } from "../../model/records/vm.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { extentsOf, reported } from "../backup/extents.ts";
import { markAsBase, readySnapshotsOf, xmlOfSnapshot } from "../snapshot/records.ts";
import { checkAllInCeph, detailAt } from "../snapshot/vm_detail.ts";
import { checkStillThere, rbdSnapshot, requireRbdSnapshot } from "../snapshot/volumes.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { cannot } from "../vm/find.ts";
import type { Destination } from "./destination.ts";

const BATCH_BYTES = 32 * 2 ** 20;
/** PVC's web framework refuses a form of more than 1000 parts. */
const BATCH_PARTS = 900;
const ZEROS = new Uint8Array(4 * 2 ** 20);
/** The receiver may have to roll its volumes back first. */
const CONFIG_SILENCE_MS = 3_600_000;

/** PVC's protocol has no word for a hole. */
function* zeros(offset: number, end: number): Generator<Block> {
  for (; offset < end; offset += ZEROS.length) yield { offset, data: ZEROS.subarray(0, end - offset) };
}

async function* changedBlocks(extents: AsyncIterable<Extent>): AsyncGenerator<Block> {
  for await (const extent of extents) {
    if ("data" in extent) yield extent;
    else yield* zeros(extent.offset, extent.offset + extent.length);
  }
}

async function* allBlocks(volume: OpenVolume): AsyncGenerator<Block> {
  let offset = 0;
  for await (const block of changedBlocks(extentsOf(volume, undefined))) {
    yield* zeros(offset, block.offset);
    yield block;
    offset = block.offset + block.data.length;
  }
  yield* zeros(offset, volume.sizeBytes);
}

async function* batches(blocks: AsyncIterable<Block>): AsyncGenerator<Block[]> {
  let [batch, batchBytes]: [Block[], number] = [[], 0];
  for await (const block of blocks) {
    batch.push(block);
    batchBytes += block.data.length;
    if (batchBytes < BATCH_BYTES && batch.length < BATCH_PARTS) continue;
    yield batch;
    [batch, batchBytes] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

const placeAt = ({ pool }: Destination, volume: string): string => pool ? `${pool}/${poolAndName(volume)[1]}` : volume;

async function sendVolume(task: TaskRun, to: Destination, vm: Vm, volume: string, snapshot: string, base?: string) {
  const { cluster } = task;
  const [pool, name] = poolAndName(placeAt(to, volume));
  const there = { pool, volume: name };
  const block = { ...there, vm: vm.name, snapshot };
  const target = await requireRbdSnapshot(cluster, volume, snapshot);
  const isThere = await to.api.find("storage.volume.get", there) !== undefined;
  const from = base !== undefined && isThere ? await rbdSnapshot(cluster, volume, base) : undefined;
  await using opened = await cluster.ceph.volumes.open(...poolAndName(volume), { snapshot });
  const size = opened.sizeBytes;
  const withProgress = (blocks: AsyncIterable<Block>) => reported(task, `Sending ${volume}`, size, blocks);
  const sendChanges = async (since: string | undefined): Promise<void> => {
    for await (const batch of batches(withProgress(changedBlocks(extentsOf(opened, since))))) {
      const boundary = randomHex(cluster.random, 16);
      const chunks = blockParts(batch, boundary);
      const byteCount = chunks.reduce((sum, { length }) => sum + length, 0);
      const body = { type: `multipart/form-data; boundary=${boundary}`, byteCount, chunks };
      await to.api.call("vm.receive.changes", { ...block, source_snapshot: since }, { body });
    }
  };
  if (from && from.sizeBytes <= size) {
    if (from.sizeBytes < size) {
      await to.api.call("storage.volume.modify", { ...there, new_size: String(size), force: true });
    }
    await sendChanges(from.name);
    await checkStillThere(cluster, volume, from);
  } else if (to.takesHoles) {
    let data_size = 0;
    for await (const { hasData, length } of opened.changes()) if (hasData) data_size += length;
    await to.api.call("vm.receive.volume", { ...block, size, data_size }, { silenceMs: CONFIG_SILENCE_MS });
    await sendChanges(undefined);
  } else {
    const chunks = (async function* () {
      for await (const { data } of withProgress(allBlocks(opened))) yield data;
    })();
    await to.api.call("vm.receive.volume", { ...block, size }, { body: { type: "application/octet-stream", chunks } });
  }
  await checkStillThere(cluster, volume, target);
  await to.api.call("vm.receive.finish", block);
}

/** The snapshots that both clusters have, newest first. */
export function sharedSnapshots(task: TaskRun, vm: Vm, there: VmDetail | undefined): VmSnapshot[] {
  return readySnapshotsOf(task.cluster.store, vm.uuid).filter(({ name, createdAtMs }) => {
    const theirs = there && createdAtMsIn(there, name);
    return theirs !== undefined && isSameInstant(theirs, createdAtMs);
  });
}

/** With `base`, only the changes since that snapshot, for each volume that both ends have it of. */
export async function sendSnapshot(task: TaskRun, to: Destination, vm: Vm, snapshot: VmSnapshot, base?: VmSnapshot) {
  checkAllInCeph(vm, snapshot.xml, "send");
  const volumes = snapshot.volumes.map((volume) => placeAt(to, volume));
  if (new Set(volumes).size < volumes.length) {
    throw cannot("send", vm, `two of its volumes would have one name in pool "${to.pool}". Rename one`);
  }
  const xml = snapshot.volumes.reduce(
    (xml, volume) => to.pool ? withVolumeRenamed(xml, volume, placeAt(to, volume)) : xml,
    xmlOfSnapshot(vm, snapshot),
  );
  const detail = detailAt(task.cluster, vm, { ...snapshot, vmName: vm.name, xml });
  for (const entry of detail.snapshots.filter(({ name }) => name === snapshot.name)) {
    entry.xml_diff_lines = [];
    entry.rbd_snapshots = volumes.map((volume) => `${volume}@${snapshot.name}`);
  }
  await markAsBase(task, snapshot);
  const json = new TextEncoder().encode(JSON.stringify(detail));
  await to.api.call("vm.receive.config", { vm: vm.name, snapshot: snapshot.name, source_snapshot: base?.name }, {
    body: { type: "application/json", byteCount: json.length, chunks: [json] },
    silenceMs: CONFIG_SILENCE_MS,
  });
  for (const volume of snapshot.volumes) {
    await sendVolume(task, to, vm, volume, snapshot.name, base?.volumes.includes(volume) ? base.name : undefined);
  }
}

/** PVC lists a snapshot from the moment that its sending begins, so only its volumes tell that it has arrived. */
export async function hasArrived(to: Destination, { name, volumes }: VmSnapshot): Promise<boolean> {
  for (const volume of volumes) {
    const [pool, there] = poolAndName(placeAt(to, volume));
    if (!await to.api.find("storage.snapshot.get", { pool, volume: there, snapshot: name })) return false;
  }
  return true;
}

/** Sends the changes since the newest snapshot that both ends have, or else everything. */
export async function updateMirror(task: TaskRun, to: Destination, vm: Vm, snapshot: VmSnapshot, there?: VmDetail) {
  let base: VmSnapshot | undefined;
  for (const shared of sharedSnapshots(task, vm, there)) {
    if (shared.createdAtMs >= snapshot.createdAtMs || !await hasArrived(to, shared)) continue;
    base = shared;
    break;
  }
  await sendSnapshot(task, to, vm, snapshot, base);
  return base ? `the changes since "${base.name}"` : "in full";
}
