/** The tasks that bring disks into use: a new OSD, the group for OSDs' databases, and an OSD that was there before. */

import { z } from "zod";
import { DATABASE_GROUP } from "../../host/osd/lvm.ts";
import { type Claim, exclusive } from "../../model/records/claim.ts";
import { Refusal } from "../../model/refusal.ts";
import { parseDeviceSpec } from "../../model/storage/osd_device.ts";
import type { Reader } from "../../store/transaction.ts";
import type { TaskKind } from "../task/task_kind.ts";
import { describeOsds, makeOsds, makingSchema, osdUuids, untilUp } from "./making.ts";
import { findOsd, osdClaims } from "./osds.ts";

export const DEFAULT_DATABASE_RATIO = 0.05;

export const databaseParams = { ext_db_ratio: z.number().optional(), ext_db_bytes: z.number().optional() };

const diskClaims = (
  _reader: Reader,
  _params: unknown,
  node: string | null,
): Claim[] => [exclusive("disks", node ?? "")];

const addParams = z.object({
  device: z.string(),
  weight: z.number(),
  osd_count: z.number(),
  force: z.boolean(),
  ...databaseParams,
});

export const addOsdTask: TaskKind<z.infer<typeof addParams>> = {
  name: "osd.add",
  params: addParams,
  resumes: true,
  needsItsNode: true,
  claims: diskClaims,
  async run(task, { device, weight, osd_count, force, ext_db_ratio: databaseRatio, ext_db_bytes: databaseBytes }) {
    const osds = Array.from({ length: osd_count }, () => ({ weight }));
    const ids = await makeOsds(task, { device, force, osds, databaseRatio, databaseBytes }, {
      earlier: makingSchema.optional().parse(task.checkpoint),
      save: task.save,
    });
    return `Added ${describeOsds(ids)} on ${device} of ${task.node}.`;
  },
};

export const addDatabaseGroupTask: TaskKind<{ device: string; force: boolean }> = {
  name: "osd.add_db_vg",
  params: z.object({ device: z.string(), force: z.boolean() }),
  resumes: true,
  needsItsNode: true,
  claims: diskClaims,
  async run(task, { device: name, force }) {
    const { disks } = task.cluster;
    const spec = parseDeviceSpec(name);
    if (spec.kind === "file") throw new Refusal("invalid", "The group for OSD databases needs a device, not a file.");
    const device = await disks.findDevice(spec);
    const present = (await disks.physicalVolumes()).filter(({ group }) => group === DATABASE_GROUP).map((pv) =>
      pv.device
    );
    if (present.length === 0) {
      if (await disks.checkDevice(device, { force, osdUuids: await osdUuids(task) })) await disks.wipeDevice(device);
      await disks.lvm("vgcreate", DATABASE_GROUP, device);
    } else if (!present.includes(device)) {
      throw new Refusal("invalid", `${task.node} has its group for OSD databases already, on ${present.join(", ")}.`);
    }
    return `${task.node} keeps its OSDs' external databases on ${device}.`;
  },
};

/** For a disk that outlived its node's system: the OSD on it is started as it is. */
export const refreshOsdTask: TaskKind<{ osd_id: number; device: string }> = {
  name: "osd.refresh",
  params: z.object({ osd_id: z.number(), device: z.string() }),
  resumes: true,
  needsItsNode: true,
  claims: osdClaims,
  async run(task, { osd_id, device }) {
    const { disks } = task.cluster;
    const [osd, spec] = [await findOsd(task.cluster, osd_id), parseDeviceSpec(device)];
    task.progress(0, 2, `Looking for OSD ${osd.id} on ${device}`);
    const groups = spec.kind === "file" ? [] : await disks.groupsOn(await disks.findDevice(spec));
    const isThere = spec.kind === "file"
      ? await disks.fileOfOsd(osd) === spec.path
      : (await disks.volumesOfOsd(osd.uuid)).some(({ group }) => groups.includes(group));
    if (!isThere) {
      const advice = `Name the device that does; for a new one, use "pvc storage osd replace"`;
      throw new Refusal("invalid", `${device} on ${task.node} does not hold OSD ${osd.id}. ${advice}.`);
    }
    task.progress(1, 2, `Starting OSD ${osd.id}`);
    for (const group of groups) await disks.lvm("vgchange", "--activate=y", group);
    if (!osd.up) await disks.startOsd(osd);
    await untilUp(task, osd.id);
    await task.cluster.ceph.osds.setIn(osd.id, true);
    return `OSD ${osd.id} is up and in, on ${device} of ${task.node}.`;
  },
};
