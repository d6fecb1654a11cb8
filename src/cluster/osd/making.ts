/**
 * Makes OSDs on this node's disks, for an addition or a replacement. Until all of them are prepared, a failure or a
 * crash takes them away again. After that they may start and hold data, so the work only ever goes forward.
 */

import { z } from "zod";
import { newCephKey } from "../../host/ceph/ceph_key.ts";
import { sleep } from "../../host/clock.ts";
import { randomUuid } from "../../host/random.ts";
import { exclusive } from "../../model/records/claim.ts";
import { Refusal } from "../../model/refusal.ts";
import { parseDeviceSpec } from "../../model/storage/osd_device.ts";
import { formatSize } from "../../model/values/size.ts";
import { claimNow, whileClaiming } from "../claim/claims.ts";
import { ofType, type Picks, writeInLedger } from "../ledger/ledger.ts";
import { undo } from "../ledger/undo.ts";
import { groupOf } from "../ledger/undo_osds.ts";
import { mustFinish, type TaskRun } from "../task/task_kind.ts";

export interface OsdOrder {
  device: string;
  force: boolean;
  /** One entry for each OSD on the device. `id` takes over that of a destroyed OSD. */
  osds: { id?: number; weight: number }[];
  databaseRatio?: number;
  databaseBytes?: number;
}

export const makingSchema = z.object({ uuids: z.array(z.string()), prepared: z.boolean() });
export type Making = z.infer<typeof makingSchema>;

/** Saves it in the task's checkpoint, as `TaskRun.save` does. */
type SaveMaking = (making: Making, keeping: Picks) => Promise<void>;

const MIN_OSD_BYTES = 2 ** 30;
const MIN_DATABASE_BYTES = 128 * 2 ** 20;
const BOOT_TIMEOUT_MS = 300_000;
const POLL_MS = 500;

/** So that no device is taken between another task's look at it and its first write. */
export function withDisks<T>(task: TaskRun, work: () => Promise<T>): Promise<T> {
  return whileClaiming(task, () => [exclusive("disks", task.node)], work);
}

export async function osdUuids({ cluster }: TaskRun): Promise<string[]> {
  return (await cluster.ceph.osds.list()).map(({ uuid }) => uuid);
}

/** What a replacement will have given up by the time that the order is carried out. */
export interface Freed {
  devices: string[];
  databaseBytes: number;
}

/** Changes nothing, and throws if the order cannot be carried out. */
export async function checkOrder(task: TaskRun, order: OsdOrder, freed?: Freed) {
  const { disks, files } = task.cluster;
  const [spec, count] = [parseDeviceSpec(order.device), order.osds.length];
  if (spec.kind === "file") {
    if (count > 1 || order.databaseRatio || order.databaseBytes) {
      throw new Refusal("invalid", "A file holds one OSD, with no external database. Use a device for more.");
    }
    if (!freed?.devices.includes(spec.path) && await files.exists(spec.path)) {
      throw new Refusal("invalid", `${spec.path} exists on ${task.node}. Name a file that does not.`);
    }
    return { file: spec };
  }
  const device = await disks.findDevice(spec);
  const needsWipe = !freed?.devices.includes(device) &&
    await disks.checkDevice(device, { force: order.force, osdUuids: await osdUuids(task) });
  const eachBytes = await disks.deviceBytes(device) / count;
  if (eachBytes < MIN_OSD_BYTES) {
    throw new Refusal("invalid", `${device} is too small for ${count} OSDs. Ask for fewer.`);
  }
  const databaseBytes = order.databaseRatio ? Math.floor(order.databaseRatio * eachBytes) : order.databaseBytes;
  if (databaseBytes !== undefined && databaseBytes < MIN_DATABASE_BYTES) {
    throw new Refusal("invalid", `A database of ${formatSize(databaseBytes)} is too small. Ask for 128M or more.`);
  }
  if (databaseBytes) await disks.checkDatabaseRoom(count * databaseBytes, freed?.databaseBytes);
  return { device, needsWipe, databaseBytes };
}

async function prepare(task: TaskRun, order: OsdOrder, save: SaveMaking): Promise<Making> {
  const { ceph, random, disks } = task.cluster;
  const place = await checkOrder(task, order);
  const making = { uuids: order.osds.map(() => randomUuid(random)), prepared: false };
  const keepsIds = order.osds[0]?.id !== undefined;
  await writeInLedger(task, {
    type: "new-osds",
    key: "osds",
    node: task.node,
    device: order.device,
    uuids: making.uuids,
    keepsIds,
  });
  if (place.file) {
    const [uuid, key] = [making.uuids[0]!, newCephKey()];
    task.progress(1, 3, `Preparing an OSD in ${place.file.path}`);
    const id = await ceph.osds.register(uuid, key, order.osds[0]?.id);
    await disks.prepareInFile({ id, uuid }, key, place.file.path, place.file.sizeBytes);
  } else {
    const { device, needsWipe, databaseBytes } = place;
    if (needsWipe) await disks.wipeDevice(device);
    const sizeBytes = await disks.createOsdGroup(groupOf(making.uuids), device, order.osds.length);
    for (const [index, uuid] of making.uuids.entries()) {
      task.signal.throwIfAborted();
      task.progress(
        1 + index,
        2 + order.osds.length,
        `Preparing OSD ${index + 1} of ${order.osds.length} on ${device}`,
      );
      await disks.prepareOnLvm({
        uuid,
        id: order.osds[index]?.id,
        group: groupOf(making.uuids),
        sizeBytes,
        databaseBytes,
      });
    }
  }
  await mustFinish(task);
  await save({ ...making, prepared: true }, ofType("new-osds"));
  return making;
}

export async function untilUp({ cluster: { ceph, clock }, node, signal }: TaskRun, id: number): Promise<void> {
  for (const deadlineMs = clock.monotonicMs() + BOOT_TIMEOUT_MS; clock.monotonicMs() < deadlineMs;) {
    if ((await ceph.osds.list()).some((osd) => osd.id === id && osd.up)) return;
    await sleep(clock, POLL_MS, signal);
    signal.throwIfAborted();
  }
  const advice = `See "journalctl -u ceph-osd@${id}" on ${node}, and check that the flag noup is not set`;
  throw new Refusal("failed", `OSD ${id} is on its disk, but has not come up. ${advice}.`);
}

/** `earlier` is what an interrupted attempt saved. Returns the OSDs' ids once they are up and in. */
export async function makeOsds(
  task: TaskRun,
  order: OsdOrder,
  { earlier, save }: { earlier: Making | undefined; save: SaveMaking },
): Promise<number[]> {
  const { ceph, disks } = task.cluster;
  task.progress(0, 3, "Checking the device");
  const { uuids } = earlier?.prepared ? earlier : await withDisks(task, async () => {
    task.signal.throwIfAborted();
    await undo(task, ofType("new-osds"));
    return prepare(task, order, save);
  });
  // Or a removal could drain one of them, and this task then put data on it again.
  const prepared = (await ceph.osds.list()).filter(({ uuid }) => uuids.includes(uuid)).map(({ id }) => id);
  await claimNow(task, prepared.map((id) => exclusive("osd", String(id))), `start ${describeOsds(prepared)}`);
  const ids: number[] = [];
  for (const [index, uuid] of uuids.entries()) {
    const osd = (await ceph.osds.list()).find((osd) => osd.uuid === uuid);
    if (!osd) throw new Refusal("failed", "A new OSD was removed from Ceph before it had started. Add it again.");
    task.progress(1 + uuids.length, 2 + uuids.length, `Starting OSD ${osd.id}`);
    await ceph.osds.place(osd.id, task.node, order.osds[index]!.weight);
    if (!osd.up) await disks.startOsd(osd);
    ids.push(osd.id);
  }
  for (const id of ids) await untilUp(task, id);
  for (const id of ids) await ceph.osds.setIn(id, true);
  return ids;
}

export const describeOsds = (ids: number[]): string => `${ids.length === 1 ? "OSD" : "OSDs"} ${ids.join(", ")}`;
