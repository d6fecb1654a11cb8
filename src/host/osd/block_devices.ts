/** Finds a block device on this host, and decides whether it may be taken. */

import { z } from "zod";
import { detectDisk, type DeviceSpec } from "../../model/storage/osd_device.ts";
import { Refusal, withForce } from "../../model/refusal.ts";
import { runProgram } from "../program.ts";
import { clearStart, DATABASE_GROUP, logicalVolumes, lvm, physicalVolumes } from "./lvm.ts";
import { DEVICE_CONTENTS, DEVICE_DEFECT, runScript } from "./scripts.ts";

const text = z.string().nullable();
const listSchema = z.object({
  blockdevices: z.array(
    z.object({
      path: z.string(),
      type: z.string(),
      size: z.coerce.number(),
      mountpoint: text,
      vendor: text,
      model: text,
      hctl: text,
    }),
  ),
});

/** The device and all that is built on it, in no useful order. With no device, every one. */
async function blockDevices(...device: string[]) {
  const options = ["--json", "--list", "--bytes", "--output=PATH,TYPE,SIZE,MOUNTPOINT,VENDOR,MODEL,HCTL"];
  return listSchema.parse(JSON.parse(await runProgram("lsblk", [...options, "--", ...device]))).blockdevices;
}

/** Returns the kernel's own name for it. */
export async function findDevice(spec: Exclude<DeviceSpec, { kind: "file" }>): Promise<string> {
  if (spec.kind === "path") {
    if ((await Deno.stat(spec.path).catch(() => undefined))?.isBlockDevice) return await Deno.realPath(spec.path);
    throw new Refusal("invalid", `${spec.path} is not a block device on this node. "lsblk" there lists them.`);
  }
  const place = ({ hctl, path }: { hctl: string | null; path: string }): string => `${hctl ?? "z"} ${path}`;
  const disks = (await blockDevices()).filter(({ type }) => type === "disk")
    .sort((a, b) => place(a).localeCompare(place(b), "en", { numeric: true }))
    .map(({ path, size, vendor, model }) => (
      { path, sizeBytes: size, description: `${vendor?.trim() ?? ""} ${model ?? ""}`.trim() }
    ));
  return detectDisk(spec, disks).path;
}

/** The volume groups on a device or its partitions. */
export async function groupsOn(device: string): Promise<string[]> {
  const parts = (await blockDevices(device)).map(({ path }) => path);
  return [
    ...new Set((await physicalVolumes()).filter((pv) => pv.group && parts.includes(pv.device)).map((pv) => pv.group)),
  ];
}

/** What not even force overrides. */
async function whyInUse(device: string, osdUuids: readonly string[]): Promise<string | undefined> {
  const parts = await blockDevices(device);
  const mounted = parts.find(({ mountpoint }) => mountpoint);
  if (mounted) return `is in use: ${mounted.path} is mounted on ${mounted.mountpoint}`;
  const stacked = parts.find(({ path, type }) => path !== device && type !== "part" && type !== "lvm");
  if (stacked) return `is in use by ${stacked.path} (${stacked.type})`;
  const [groups, pvs, lvs] = [await groupsOn(device), await physicalVolumes(), await logicalVolumes()];
  const osd = lvs.find(({ group, tags }) => groups.includes(group) && osdUuids.includes(tags["ceph.osd_fsid"] ?? ""));
  if (osd) return `is in use by OSD ${osd.tags["ceph.osd_id"]}`;
  const shared = pvs.find((pv) => groups.includes(pv.group) && !parts.some(({ path }) => path === pv.device));
  return shared && `is in use by the volume group ${shared.group}, which is also on ${shared.device}`;
}

/** Changes nothing. Returns whether the device has to be wiped. `osdUuids` are those of the cluster's OSDs. */
export async function checkDevice(
  device: string,
  { force, osdUuids }: { force: boolean; osdUuids: readonly string[] },
) {
  const defect = (await runScript(DEVICE_DEFECT, [device])).trim();
  const contents = defect ? "" : (await runScript(DEVICE_CONTENTS, [device])).trim();
  if (!defect && !contents) return false;
  const obstacle = defect || await whyInUse(device, osdUuids);
  if (obstacle) throw new Refusal("invalid", `${device} ${obstacle}. Choose another device.`);
  if (force) return true;
  const what = (await groupsOn(device)).includes(DATABASE_GROUP) ? "holds the group for OSD databases" : contents;
  throw new Refusal("invalid", `${device} ${what}.`, { remedy: withForce("destroy all of that") });
}

/** LVM and wipefs themselves refuse what a process has open, before anything is lost. */
export async function wipeDevice(device: string): Promise<void> {
  const groups = await groupsOn(device);
  for (const group of groups) await lvm("vgchange", "--activate=n", group);
  for (const group of groups) await lvm("vgremove", "--force", group);
  const parts = (await blockDevices(device)).map(({ path }) => path).filter((path) => path !== device);
  for (const part of [...parts, device]) await runProgram("wipefs", ["--all", "--", part]);
  await clearStart(device);
}

export async function deviceBytes(device: string): Promise<number> {
  return (await blockDevices(device)).find(({ path }) => path === device)?.size ?? 0;
}
