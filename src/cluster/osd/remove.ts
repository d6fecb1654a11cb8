/** The tasks that take OSDs off their disks: for good, or to make them again on another. Both resume after a crash. */

import { z } from "zod";
import type { Osd } from "../../host/ceph/ceph_cluster.ts";
import { exclusive } from "../../model/records/claim.ts";
import { leavingOsdSchema } from "../../model/records/ledger.ts";
import type { Task } from "../../model/records/task.ts";
import { messageOf } from "../../model/refusal.ts";
import { WORKERS } from "../../store/collections.ts";
import { claimNow } from "../claim/claims.ts";
import type { Cluster } from "../cluster.ts";
import { ofType } from "../ledger/ledger.ts";
import { isFencedOrGone } from "../task/runner.ts";
import { mustFinish, type TaskKind, type TaskRun } from "../task/task_kind.ts";
import { databaseParams } from "./add.ts";
import { checkRemoval, drain } from "./draining.ts";
import { checkOrder, describeOsds, makeOsds, makingSchema, type OsdOrder, withDisks } from "./making.ts";
import { findOsd, hostOfOsd, osdClaims, submitOsdTask } from "./osds.ts";

const progressSchema = z.object({
  leaving: z.array(leavingOsdSchema),
  host: z.string().nullable(),
  stage: z.enum(["draining", "drained", "gone"]),
  /** For a replacement. */
  databaseBytes: z.number().optional(),
  making: makingSchema.optional(),
});
type Progress = z.infer<typeof progressSchema>;

async function begin(task: TaskRun, osds: Osd[], databaseBytes?: number): Promise<Progress> {
  const leaving = osds.map((osd) => leavingOsdSchema.parse(osd));
  const progress: Progress = { leaving, host: osds[0]?.host ?? null, stage: "draining", databaseBytes };
  await task.save(progress);
  return progress;
}

async function retire(task: TaskRun, progress: Progress, how: "purge" | "destroy", force: boolean): Promise<void> {
  const { ceph: { osds }, disks } = task.cluster;
  const { leaving, host, stage } = progress;
  if (stage === "gone") return;
  // What an earlier attempt found may no longer be so, and an OSD that is up may hold the only copy of something.
  const up = stage === "drained" ? (await osds.list()).filter((osd) => osd.up) : [];
  const undrained = leaving.filter(({ uuid }) => stage === "draining" || up.some((osd) => osd.uuid === uuid));
  if (undrained.length > 0) {
    await drain(task, undrained, host, force);
    await mustFinish(task);
    await task.save({ ...progress, stage: "drained" });
  }
  const isHere = host === task.node;
  for (const osd of leaving) {
    task.progress(1, 1, `Taking OSD ${osd.id} off its disk`);
    const now = (await osds.list()).find(({ id }) => id === osd.id);
    // After a crash, the id may be a new OSD's already.
    if (now?.uuid === osd.uuid) {
      if (isHere) await disks.stopOsd(osd);
      await osds.markDown(osd.id);
      await osds[how](osd.id);
    }
    if (!isHere) continue;
    // A disk that has failed cannot be erased, and must not hold the rest up.
    const erase = () =>
      disks.eraseOsd(osd).catch((error) => task.note(`The disk of OSD ${osd.id} is not erased: ${messageOf(error)}`));
    await withDisks(task, erase);
  }
  await task.save({ ...progress, stage: "gone" }, ofType("drained-osds"));
}

export const removeOsdTask: TaskKind<{ osd_id: number; force: boolean }> = {
  name: "osd.remove",
  params: z.object({ osd_id: z.number(), force: z.boolean() }),
  resumes: true,
  needsItsNode: true,
  claims: osdClaims,
  async run(task, { osd_id, force }) {
    const progress = progressSchema.optional().parse(task.checkpoint) ??
      await begin(task, [await findOsd(task.cluster, osd_id)]);
    await retire(task, progress, "purge", force);
    return `Removed OSD ${osd_id}.${
      progress.host === task.node ? "" : " Its disk was out of reach, and is not erased."
    }`;
  },
};

export async function removeOsd(cluster: Cluster, id: string, force: boolean, requestedBy: string): Promise<Task> {
  const osd = await findOsd(cluster, id);
  await checkRemoval(cluster, [osd.id], force);
  const isOutOfReach = !osd.up &&
    (osd.host === null || !cluster.store.get(WORKERS, osd.host) || isFencedOrGone(cluster.store, osd.host));
  const node = force && isOutOfReach ? undefined : hostOfOsd(osd);
  return submitOsdTask(cluster, removeOsdTask, { osd_id: osd.id, force }, { node, requestedBy });
}

const replaceParams = z.object({
  osd_id: z.number(),
  new_device: z.string(),
  old_device: z.string().optional(),
  weight: z.number().optional(),
  force: z.boolean(),
  ...databaseParams,
});
type ReplaceParams = z.infer<typeof replaceParams>;

/** The OSDs that share a disk with this one, itself included, and what they will give up. */
async function surveyDisk(task: TaskRun, osd: Osd, oldDevice: string | undefined) {
  const { ceph: { osds }, disks } = task.cluster;
  const file = await disks.fileOfOsd(osd);
  if (file) return { sharing: [osd], devices: [file], databases: [] };
  const [all, lvs, pvs] = [await osds.list(), await disks.logicalVolumes(), await disks.physicalVolumes()];
  const group = (await disks.volumesOfOsd(osd.uuid)).find(({ tags }) => tags["ceph.type"] === "block")?.group;
  const reported = await osds.devices();
  // A dead disk tells LVM nothing. Its name may be another disk's by now, so OSDs that are up do not count.
  const wasOnDisk = (other: Osd): boolean =>
    !other.up && other.host === osd.host &&
    reported.get(other.id)?.data === (oldDevice ?? (reported.get(osd.id)?.data || null));
  const isInGroup = ({ uuid }: Osd): boolean =>
    lvs.some((lv) => lv.group === group && lv.tags["ceph.osd_fsid"] === uuid);
  const sharing = all.filter((other) => other.id === osd.id || (group ? isInGroup(other) : wasOnDisk(other)));
  const isTheirs = (uuid: string | undefined): boolean => sharing.some((other) => other.uuid === uuid);
  return {
    sharing,
    devices: pvs.filter((pv) => pv.group === group).map(({ device }) => device),
    databases: lvs.filter(({ tags }) => tags["ceph.type"] === "db" && isTheirs(tags["ceph.osd_fsid"])),
  };
}

function orderFor(
  params: ReplaceParams,
  { leaving, databaseBytes }: Pick<Progress, "leaving" | "databaseBytes">,
): OsdOrder {
  return {
    device: params.new_device,
    force: params.force,
    // An OSD whose replacement failed before has the weight 0 that its draining left.
    osds: leaving.map(({ id, weight }) => ({ id, weight: params.weight ?? (weight || 1) })),
    databaseRatio: params.ext_db_ratio,
    databaseBytes: params.ext_db_bytes ?? databaseBytes,
  };
}

export const replaceOsdTask: TaskKind<ReplaceParams> = {
  name: "osd.replace",
  params: replaceParams,
  resumes: true,
  needsItsNode: true,
  claims: osdClaims,
  async run(task, params) {
    let progress = progressSchema.optional().parse(task.checkpoint);
    if (!progress) {
      const osd = await findOsd(task.cluster, params.osd_id);
      const { sharing, devices, databases } = await surveyDisk(task, osd, params.old_device);
      await claimNow(task, sharing.map(({ id }) => exclusive("osd", String(id))), `replace OSD ${osd.id}`);
      const databaseBytes = databases[0]?.sizeBytes;
      const freed = { devices, databaseBytes: databases.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0) };
      await checkOrder(task, orderFor(params, { leaving: sharing, databaseBytes }), freed);
      progress = await begin(task, sharing, databaseBytes);
    }
    await retire(task, progress, "destroy", params.force);
    const gone = { ...progress, stage: "gone" };
    const ids = await makeOsds(task, orderFor(params, progress), {
      earlier: progress.making,
      save: (making, keeping) => task.save({ ...gone, making }, keeping),
    });
    return `Replaced the disk of ${describeOsds(ids)} with ${params.new_device}. Ceph now copies the data back.`;
  },
};
