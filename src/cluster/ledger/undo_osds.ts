/** Undoes a task's work on OSDs. */

import type { EntryOf } from "../../model/records/ledger.ts";
import { parseDeviceSpec } from "../../model/storage/osd_device.ts";
import type { Attempt } from "../task/task_kind.ts";

/** The volume group that holds new OSDs. */
export const groupOf = (uuids: readonly string[]): string => `ceph-${uuids[0]}`;

export async function putOsdsBack(
  { cluster: { ceph }, note }: Attempt,
  { host, osds }: EntryOf<"drained-osds">,
): Promise<void> {
  const present = await ceph.osds.list();
  for (const { id, uuid, weight, in: wasIn } of osds) {
    const osd = present.find((osd) => osd.id === id && osd.uuid === uuid);
    if (!osd) continue;
    if (!osd.up) note(`OSD ${id} is put back, but is down. If it stays so, "pvc storage osd refresh" starts it.`);
    if (host !== null) await ceph.osds.place(id, host, weight);
    await ceph.osds.setIn(id, wasIn);
  }
}

/** From another node, only Ceph's record of them can be removed. */
export async function unmakeOsds(task: Attempt, { node, device, uuids, keepsIds }: EntryOf<"new-osds">): Promise<void> {
  const { ceph, disks, files } = task.cluster;
  const [spec, isHere] = [parseDeviceSpec(device), node === task.cluster.node];
  for (const uuid of uuids) {
    const osd = (await ceph.osds.list()).find((osd) => osd.uuid === uuid);
    if (isHere && osd) await disks.eraseOsd(osd);
    // The file is made after the OSD is registered, so a file with no such OSD is not ours.
    if (isHere && osd && spec.kind === "file") await files.remove(spec.path);
    if (isHere && spec.kind !== "file") await disks.eraseVolumes(uuid);
    if (osd) await (keepsIds ? ceph.osds.destroy(osd.id) : ceph.osds.purge(osd.id));
  }
  if (!isHere) task.note(`${device} on ${node} may hold a part of an OSD. Wipe it before it is used again.`);
  else if (spec.kind !== "file") await disks.removeGroup(groupOf(uuids));
}
