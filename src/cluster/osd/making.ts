/**
 * Makes OSDs on this node's disks, for an addition or a replacement. Until all of them are prepared, a failure or a
 * crash takes them away again. After that they may start and hold data, so the work only ever goes forward.
 */

import { z } from "zod";
import { newCephKey } from "../../host/ceph/ceph_key.ts";
import { sleep } from "../../host/clock.ts";
import { checkDevice, deviceBytes, findDevice, wipeDevice } from "../../host/osd/block_devices.ts";
import { removeGroup } from "../../host/osd/lvm.ts";
import * as disks from "../../host/osd/osd_disks.ts";
import { randomUuid } from "../../host/random.ts";
import { parseDeviceSpec } from "../../model/storage/osd_device.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { formatSize } from "../../model/values/size.ts";
import type { TaskRun } from "../task/task_kind.ts";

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

const MIN_OSD_BYTES = 2 ** 30;
const MIN_DATABASE_BYTES = 128 * 2 ** 20;
const BOOT_TIMEOUT_MS = 300_000;
const POLL_MS = 500;

const groupOf = ({ uuids }: Making): string => `ceph-${uuids[0]}`;

let diskWork: Promise<unknown> = Promise.resolve();

/** One task at a time, so that no device is taken between another's look at it and its claim. */
export function withDisks<T>(work: () => Promise<T>): Promise<T> {
  const result = diskWork.then(work);
  diskWork = result.catch(() => {});
  return result;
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
  const [spec, count] = [parseDeviceSpec(order.device), order.osds.length];
  if (spec.kind === "file") {
    if (count > 1 || order.databaseRatio || order.databaseBytes) {
      throw new Refusal("invalid", "A file holds one OSD, with no external database. Use a device for more.");
    }
    if (!freed?.devices.includes(spec.path) && await Deno.lstat(spec.path).catch(() => undefined)) {
      throw new Refusal("invalid", `${spec.path} exists on ${task.node}. Name a file that does not.`);
    }
    return { file: spec };
  }
  const device = await findDevice(spec);
  const needsWipe = !freed?.devices.includes(device) &&
    await checkDevice(device, { force: order.force, osdUuids: await osdUuids(task) });
  const eachBytes = await deviceBytes(device) / count;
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

async function unmake({ cluster: { ceph } }: TaskRun, order: OsdOrder, making: Making): Promise<void> {
  const spec = parseDeviceSpec(order.device);
  for (const [index, uuid] of making.uuids.entries()) {
    const osd = (await ceph.osds.list()).find((osd) => osd.uuid === uuid);
    if (osd) await disks.eraseOsd(osd);
    // The file is made after the OSD is registered, so a file with no such OSD is not ours.
    if (osd && spec.kind === "file") await Deno.remove(spec.path).catch(() => {});
    if (spec.kind !== "file") await disks.eraseVolumes(uuid);
    if (osd) await (order.osds[index]?.id === undefined ? ceph.osds.purge(osd.id) : ceph.osds.destroy(osd.id));
  }
  if (spec.kind !== "file") await removeGroup(groupOf(making));
}

async function prepare(task: TaskRun, order: OsdOrder, save: (making: Making) => Promise<void>): Promise<Making> {
  const { ceph, random } = task.cluster;
  const plan = await checkOrder(task, order);
  const making = { uuids: order.osds.map(() => randomUuid(random)), prepared: false };
  await save(making);
  try {
    if (plan.file) {
      const [uuid, key] = [making.uuids[0]!, newCephKey()];
      task.progress(1, 3, `Preparing an OSD in ${plan.file.path}`);
      const id = await ceph.osds.register(uuid, key, order.osds[0]?.id);
      await disks.prepareInFile({ id, uuid }, key, plan.file.path, plan.file.sizeBytes);
    } else {
      const { device, needsWipe, databaseBytes } = plan;
      if (needsWipe) await wipeDevice(device);
      const sizeBytes = await disks.createOsdGroup(groupOf(making), device, order.osds.length);
      for (const [index, uuid] of making.uuids.entries()) {
        task.signal.throwIfAborted();
        task.progress(
          1 + index,
          2 + order.osds.length,
          `Preparing OSD ${index + 1} of ${order.osds.length} on ${device}`,
        );
        await disks.prepareOnLvm({ uuid, id: order.osds[index]?.id, group: groupOf(making), sizeBytes, databaseBytes });
      }
    }
    task.signal.throwIfAborted();
  } catch (error) {
    await unmake(task, order, making).catch((failure) => task.note(`Could not clean up: ${messageOf(failure)}`));
    throw error;
  }
  await save({ ...making, prepared: true });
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
  { earlier, save }: { earlier: Making | undefined; save(making: Making): Promise<void> },
): Promise<number[]> {
  const { ceph } = task.cluster;
  task.progress(0, 3, "Checking the device");
  const { uuids } = earlier?.prepared ? earlier : await withDisks(async () => {
    task.signal.throwIfAborted();
    if (earlier) await unmake(task, order, earlier);
    return prepare(task, order, save);
  });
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
