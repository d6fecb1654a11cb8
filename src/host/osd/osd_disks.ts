/** This host's OSDs on their disks: made by ceph-volume on LVM, or in a sparse file. An OSD is known by its UUID. */

import { Refusal } from "../../model/refusal.ts";
import { formatSize } from "../../model/values/size.ts";
import { runProgram, tryProgram } from "../program.ts";
import * as lvm from "./lvm.ts";
import { FORMAT_OSD_FILE, runScript } from "./scripts.ts";

export interface OsdIdentity {
  id: number;
  uuid: string;
}

const EXTENT_BYTES = 4 * 2 ** 20;
const SLOW = { timeoutMs: 900_000 };

const homeOf = (id: number): string => `/var/lib/ceph/osd/ceph-${id}`;
const wholeExtents = (bytes: number): number => Math.floor(bytes / EXTENT_BYTES) * EXTENT_BYTES;

/** ceph-volume logs every command that it runs; only its last words say what went wrong. */
async function cephVolume(...args: string[]): Promise<void> {
  const { code, stdout, stderr } = await tryProgram("ceph-volume", ["lvm", ...args], SLOW);
  if (code === 0) return;
  const lastWords = `${stdout}\n${stderr}`.trim().split("\n").slice(-6).join(" ");
  throw new Refusal("failed", `ceph-volume failed: ${lastWords}. /var/log/ceph/ceph-volume.log has the rest.`);
}

/** Until ceph-volume has tagged them, an OSD's volumes are known by their names. */
export async function volumesOfOsd(uuid: string): Promise<lvm.LogicalVolume[]> {
  return (await lvm.logicalVolumes()).filter(({ name, tags }) =>
    tags["ceph.osd_fsid"] === uuid || name.endsWith(`-${uuid}`)
  );
}

/** `freedBytes` will be given back first. */
export async function checkDatabaseRoom(neededBytes: number, freedBytes = 0): Promise<void> {
  const devices = (await lvm.physicalVolumes()).filter(({ group }) => group === lvm.DATABASE_GROUP);
  if (devices.length === 0) {
    throw new Refusal("invalid", `This node has no group for OSD databases. Run "pvc storage osd create-db-vg" first.`);
  }
  const freeBytes = devices.reduce((sum, device) => sum + device.freeBytes, freedBytes);
  if (neededBytes <= freeBytes) return;
  const problem = `The databases need ${formatSize(neededBytes)}, and their group has ${formatSize(freeBytes)} free`;
  throw new Refusal("invalid", `${problem}. Ask for less.`);
}

/** Returns the size of each of `count` equal parts. */
export async function createOsdGroup(group: string, device: string, count: number): Promise<number> {
  await lvm.lvm("vgcreate", group, device);
  const freeBytes = (await lvm.physicalVolumes()).find((volume) => volume.group === group)?.freeBytes ?? 0;
  return wholeExtents(freeBytes / count);
}

/** Without `id`, Ceph chooses one. */
export async function prepareOnLvm(
  { uuid, id, group, sizeBytes, databaseBytes }: {
    uuid: string;
    id?: number;
    group: string;
    sizeBytes: number;
    databaseBytes?: number;
  },
): Promise<void> {
  const [block, database] = [`osd-block-${uuid}`, `osd-${uuid}`];
  await lvm.createLogicalVolume(group, block, sizeBytes);
  if (databaseBytes) await lvm.createLogicalVolume(lvm.DATABASE_GROUP, database, wholeExtents(databaseBytes));
  await cephVolume(
    ...["prepare", "--bluestore", `--data=${group}/${block}`, `--osd-fsid=${uuid}`],
    ...id === undefined ? [] : [`--osd-id=${id}`],
    ...databaseBytes ? [`--block.db=${lvm.DATABASE_GROUP}/${database}`] : [],
  );
  if (databaseBytes) await nameDatabase(uuid, database);
}

/** Gives the database the name `osd-ID`, now that the id is known, unless a leftover has that name. */
async function nameDatabase(uuid: string, name: string): Promise<void> {
  const [all, volumes] = [await lvm.logicalVolumes(), await volumesOfOsd(uuid)];
  const wanted = `osd-${volumes[0]?.tags["ceph.osd_id"]}`;
  if (all.some((volume) => volume.group === lvm.DATABASE_GROUP && volume.name === wanted)) return;
  const tag = (name: string): string => `ceph.db_device=${lvm.devicePathOf({ group: lvm.DATABASE_GROUP, name })}`;
  await lvm.lvm("lvchange", `--deltag=${tag(name)}`, `--addtag=${tag(wanted)}`, ...volumes.map(lvm.devicePathOf));
  await lvm.lvm("lvrename", lvm.DATABASE_GROUP, name, wanted);
}

export async function prepareInFile({ id, uuid }: OsdIdentity, key: string, path: string, sizeBytes: number) {
  const script = `file=$1 size=$2 id=$3 uuid=$4\nread -r key${FORMAT_OSD_FILE}`;
  await runScript(script, [path, String(sizeBytes), String(id), uuid], `${key}\n`);
}

async function homeIsOf({ id, uuid }: OsdIdentity): Promise<boolean> {
  return (await Deno.readTextFile(`${homeOf(id)}/fsid`).catch(() => "")).trim() === uuid;
}

/** Undefined for an OSD on a device. */
export async function fileOfOsd(osd: OsdIdentity): Promise<string | undefined> {
  const path = await homeIsOf(osd) ? await Deno.realPath(`${homeOf(osd.id)}/block`).catch(() => undefined) : undefined;
  return path && (await Deno.stat(path)).isFile ? path : undefined;
}

/** Also makes it start at each boot. */
export async function startOsd(osd: OsdIdentity): Promise<void> {
  if (await fileOfOsd(osd)) await runProgram("systemctl", ["enable", "--now", `ceph-osd@${osd.id}.service`], SLOW);
  else await cephVolume("activate", "--bluestore", String(osd.id), osd.uuid);
}

export async function stopOsd({ id, uuid }: OsdIdentity): Promise<void> {
  const unit = `ceph-osd@${id}.service`;
  await runProgram("systemctl", ["disable", "--now", unit], SLOW);
  // These exist only for an OSD that ceph-volume has started.
  await tryProgram("systemctl", ["disable", "--runtime", unit]);
  await tryProgram("systemctl", ["disable", `ceph-volume@lvm-${id}-${uuid}.service`]);
}

/** Removes only what bears the OSD's UUID, never what merely has a device name that it once had. Safe to repeat. */
export async function eraseOsd(osd: OsdIdentity): Promise<void> {
  const file = await fileOfOsd(osd);
  if (file) await Deno.remove(file);
  if (await homeIsOf(osd)) {
    await tryProgram("umount", [homeOf(osd.id)]);
    await Deno.remove(homeOf(osd.id), { recursive: true });
  }
  if (!file) await eraseVolumes(osd.uuid);
}

/** `ceph-volume lvm zap` would also remove the group for databases along with its last one. */
export async function eraseVolumes(uuid: string): Promise<void> {
  for (const volume of await volumesOfOsd(uuid)) {
    const isLast = (await lvm.logicalVolumes()).filter(({ group }) => group === volume.group).length === 1;
    if (isLast && volume.group !== lvm.DATABASE_GROUP) await lvm.removeGroup(volume.group);
    else await lvm.lvm("lvremove", "--yes", `${volume.group}/${volume.name}`);
  }
}
