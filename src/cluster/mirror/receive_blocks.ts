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
import { checkRoom } from "../storage/room.ts";
import { cannot, findVm } from "../vm/find.ts";
import { type Arriving, checkIsMirror, checkMayWrite, putProgress, stillArriving } from "./receive_config.ts";

export interface BlockTarget {
  vm: string;
  /** `pool/name`. */
  volume: string;
  snapshot: string;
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

function setProgress(cluster: Cluster, snapshot: Arriving, volume: string, progress: Progress): Promise<void> {
  return cluster.store.allocate((transaction) => {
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

export async function receiveImage(
  cluster: Cluster,
  target: BlockTarget,
  sizeBytes: number,
  chunks: AsyncIterable<Uint8Array>,
): Promise<void> {
  const { store, ceph } = cluster;
  const { volume } = target;
  const [pool, name] = poolAndName(volume);
  await findPool(cluster, pool);
  const snapshot = await redirected(cluster, await findArriving(cluster, target), volume);
  requireProgress(snapshot, volume, ["awaited", "based", "written"], "has arrived already");
  await setProgress(cluster, snapshot, volume, "awaited");
  const before = await ceph.volumes.info(pool, name);
  const addedBytes = sizeBytes - (before?.sizeBytes ?? 0);
  if (addedBytes > 0) await checkRoom(cluster, `receive volume "${volume}"`, { pool, addedBytes, force: false });
  if (before) await untilClosed(cluster, volume);
  else await ceph.volumes.create(pool, name, sizeBytes);
  {
    await using opened = await ceph.volumes.open(pool, name);
    if (opened.sizeBytes !== sizeBytes) await opened.resize(sizeBytes);
    const writer = new VolumeWriter(opened, { isBlank: !before });
    let offset = 0;
    for await (const chunk of chunks) {
      stillArriving(store, snapshot);
      if (offset + chunk.length > sizeBytes) {
        throw new Refusal("invalid", `More than ${sizeBytes} bytes came for ${volume}.`);
      }
      await writer.write(offset, chunk);
      offset += chunk.length;
    }
    if (offset < sizeBytes) throw new Refusal("invalid", `Only ${offset} of ${sizeBytes} bytes came for ${volume}.`);
    await writer.finish();
  }
  await setProgress(cluster, snapshot, volume, "written");
}

export async function receiveChanges(
  cluster: Cluster,
  target: BlockTarget,
  { base, boundary }: { base: string; boundary: string },
  chunks: AsyncIterable<Uint8Array>,
): Promise<void> {
  const { volume } = target;
  const snapshot = await findArriving(cluster, target);
  const allowed: Progress[] = snapshot.reception.base === base ? ["based"] : [];
  requireProgress(snapshot, volume, allowed, `does not hold the snapshot "${base}" here. Send it in full`);
  // If this batch breaks off, the volume must not pass for complete.
  await setProgress(cluster, snapshot, volume, "awaited");
  {
    await using opened = await cluster.ceph.volumes.open(...poolAndName(volume));
    const writer = new VolumeWriter(opened, { isBlank: false });
    try {
      for await (const { offset, data } of readBlockParts(chunks, boundary)) {
        stillArriving(cluster.store, snapshot);
        await writer.write(offset, data);
      }
    } catch (error) {
      throw error instanceof Malformed
        ? new Refusal("invalid", `The blocks for ${volume} are damaged: ${error.message}.`)
        : error;
    }
    await writer.finish();
  }
  await setProgress(cluster, snapshot, volume, "based");
}

export async function finishVolume(cluster: Cluster, target: BlockTarget): Promise<void> {
  const { volume } = target;
  const snapshot = await findArriving(cluster, target);
  requireProgress(snapshot, volume, ["based", "written", "done"], "has not arrived whole. Send it again");
  if (!await rbdSnapshot(cluster, volume, snapshot.name)) {
    await cluster.ceph.snapshots.create(...poolAndName(volume), snapshot.name);
  }
  await setProgress(cluster, snapshot, volume, "done");
}
