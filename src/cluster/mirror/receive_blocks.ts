/** Receives the volumes of a snapshot whose description has come. */

import { VolumeWriter } from "../../host/ceph/volume_streams.ts";
import { readBlockParts } from "../../model/backup/block_parts.ts";
import { Malformed } from "../../model/backup/byte_reader.ts";
import { withVolumeRenamed } from "../../model/domain/volumes.ts";
import type { Reception } from "../../model/records/snapshot.ts";
import { Refusal } from "../../model/refusal.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { VM_SNAPSHOTS } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import { putSnapshot, snapshotKey } from "../snapshot/records.ts";
import { rbdSnapshot, untilClosed } from "../snapshot/volumes.ts";
import { findPool } from "../storage/find.ts";
import { RoomMeter } from "../storage/room.ts";
import { whileWanted } from "../task/request.ts";
import type { Attempt } from "../task/task_kind.ts";
import { cannot, findVm } from "../vm/find.ts";
import {
  type Arriving,
  checkIsMirror,
  checkMayWrite,
  putProgress,
  receiving,
  stillArriving,
} from "./receive_config.ts";

export interface BlockTarget {
  vm: string;
  /** `pool/name`. */
  volume: string;
  snapshot: string;
  requestedBy: string;
}

type Progress = Reception["volumes"][string];

function findArriving({ store }: Cluster, target: BlockTarget): Promise<Arriving> {
  return store.transact((transaction) => {
    const vm = findVm(transaction, target.vm);
    checkIsMirror(transaction, vm);
    const found = transaction.get(VM_SNAPSHOTS, snapshotKey(vm.uuid, target.snapshot));
    if (found?.reception) return { ...found, reception: found.reception };
    throw cannot(
      "receive a volume of",
      vm,
      `it is not receiving a snapshot "${target.snapshot}". Send its config first`,
    );
  });
}

function requireProgress(snapshot: Arriving, volume: string, allowed: Progress[], problem: string): void {
  const progress = snapshot.reception.volumes[volume];
  if (progress !== undefined && allowed.includes(progress)) return;
  const reason = progress === undefined ? "is not one of its volumes" : problem;
  throw cannot("receive a volume of", { name: snapshot.vmName }, `${volume} ${reason}`);
}

function setProgress(task: Attempt, snapshot: Arriving, volume: string, progress: Progress): Promise<void> {
  const { cluster } = task;
  return cluster.store.allocate((transaction) => {
    task.record(transaction);
    const present = stillArriving(transaction, snapshot);
    const volumes = { ...present.reception.volumes, [volume]: progress };
    putProgress(cluster, transaction, { ...present, reception: { ...present.reception, volumes } });
  });
}

/** A volume may come for another pool than the description names. */
async function redirected(cluster: Cluster, snapshot: Arriving, to: string): Promise<Arriving> {
  const from = snapshot.volumes.find((volume) => poolAndName(volume)[1] === poolAndName(to)[1]);
  if (from === undefined || snapshot.volumes.includes(to)) return snapshot;
  await checkMayWrite(cluster, { uuid: snapshot.vmUuid, name: snapshot.vmName }, to);
  return await cluster.store.transact((transaction) => {
    const present = stillArriving(transaction, snapshot);
    const { [from]: _, ...others } = present.reception.volumes;
    const moved: Arriving = {
      ...present,
      xml: withVolumeRenamed(present.xml, from, to),
      volumes: present.volumes.map((volume) => volume === from ? to : volume),
      reception: { ...present.reception, volumes: { ...others, [to]: "awaited" } },
    };
    putSnapshot(transaction, moved);
    return moved;
  });
}

function receivingVolume(
  cluster: Cluster,
  { vm, volume, requestedBy }: BlockTarget,
  work: (task: Attempt) => Promise<void>,
) {
  return receiving(cluster, { vm, volumes: [volume], requestedBy }, work);
}

export interface WholeVolume {
  sizeBytes: number;
  /** With it, no bytes come now: the volume is made blank, and this much data follows as changes. */
  dataBytes?: number;
}

async function writeImage(task: Attempt, target: BlockTarget, whole: WholeVolume, chunks: AsyncIterable<Uint8Array>) {
  const { cluster, cluster: { ceph } } = task;
  const { volume } = target;
  const { sizeBytes, dataBytes } = whole;
  const [pool, name] = poolAndName(volume);
  await findPool(cluster, pool);
  const snapshot = await redirected(cluster, await findArriving(cluster, target), volume);
  requireProgress(snapshot, volume, ["awaited", "based", "written"], "has arrived already");
  const before = await ceph.volumes.info(pool, name);
  // A mirror that is here already is kept up to date for as long as the pool can take it.
  const room = await RoomMeter.start(cluster, `receive volume "${volume}"`, pool, { pastSafeLimit: !!before });
  room.count(dataBytes ?? 0);
  await setProgress(task, snapshot, volume, "awaited");
  if (before) await untilClosed(cluster, volume, task.signal);
  else await ceph.volumes.create(pool, name, sizeBytes);
  {
    await using opened = await ceph.volumes.open(pool, name);
    if (opened.sizeBytes !== sizeBytes) await opened.resize(sizeBytes);
    if (before) await opened.zero(0, sizeBytes);
    const writer = new VolumeWriter(room.counting(opened), { isBlank: true });
    const dueBytes = dataBytes === undefined ? sizeBytes : 0;
    let offset = 0;
    for await (const chunk of whileWanted(task, chunks)) {
      if (offset + chunk.length > dueBytes) {
        throw new Refusal("invalid", `More than ${dueBytes} bytes came for ${volume}.`);
      }
      await writer.write(offset, chunk);
      offset += chunk.length;
    }
    if (offset < dueBytes) throw new Refusal("invalid", `Only ${offset} of ${dueBytes} bytes came for ${volume}.`);
    await writer.finish();
  }
  await setProgress(task, snapshot, volume, "written");
}

export function receiveImage(
  cluster: Cluster,
  target: BlockTarget,
  whole: WholeVolume,
  chunks: AsyncIterable<Uint8Array>,
) {
  return receivingVolume(cluster, target, (task) => writeImage(task, target, whole, chunks));
}

/** With no `base`, the changes are to a volume that has just been made blank. */
export function receiveChanges(
  cluster: Cluster,
  target: BlockTarget,
  { base, boundary }: { base: string | undefined; boundary: string },
  chunks: AsyncIterable<Uint8Array>,
): Promise<void> {
  return receivingVolume(cluster, target, async (task) => {
    const { volume } = target;
    const snapshot = await findArriving(cluster, target);
    const progress = base === undefined ? "written" : "based";
    const allowed: Progress[] = base === undefined || snapshot.reception.base === base ? [progress] : [];
    const lacking = base === undefined ? "has not been begun" : `does not hold the snapshot "${base}" here`;
    requireProgress(snapshot, volume, allowed, `${lacking}. Send it in full`);
    const [pool, name] = poolAndName(volume);
    const room = await RoomMeter.start(task.cluster, `receive volume "${volume}"`, pool, { pastSafeLimit: true });
    // If this batch breaks off, the volume must not pass for complete.
    await setProgress(task, snapshot, volume, "awaited");
    {
      await using opened = await task.cluster.ceph.volumes.open(pool, name);
      const writer = new VolumeWriter(room.counting(opened), { isBlank: false });
      try {
        for await (const { offset, data } of readBlockParts(whileWanted(task, chunks), boundary)) {
          await writer.write(offset, data);
        }
      } catch (error) {
        throw error instanceof Malformed
          ? new Refusal("invalid", `The blocks for ${volume} are damaged: ${error.message}.`)
          : error;
      }
      await writer.finish();
    }
    await setProgress(task, snapshot, volume, progress);
  });
}

export function finishVolume(cluster: Cluster, target: BlockTarget): Promise<void> {
  return receivingVolume(cluster, target, async (task) => {
    const { volume } = target;
    const snapshot = await findArriving(cluster, target);
    requireProgress(snapshot, volume, ["based", "written", "done"], "has not arrived whole. Send it again");
    if (!await rbdSnapshot(task.cluster, volume, snapshot.name)) {
      await task.cluster.ceph.snapshots.create(...poolAndName(volume), snapshot.name);
    }
    await setProgress(task, snapshot, volume, "done");
  });
}
