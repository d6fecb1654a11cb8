/** Finds out whether a disk of the cluster file is empty, ours, or someone else's. It changes nothing. */

import { DEVICE_OBJECTION } from "../../host/osd/scripts.ts";
import type { ClusterDisk } from "../../model/config/cluster_file.ts";
import type { HostRecord } from "../ssh/records.ts";
import { type Remote, run, script } from "../ssh/remote.ts";

export type DiskState =
  | { is: "empty" }
  /** An interrupted run began to make it an OSD. It has never held data. */
  | { is: "half-made"; volumeGroup?: string }
  | { is: "osd" }
  | { is: "unusable"; reason: string };

/** On a device's volume group from the moment that it is made. */
export const clusterTag = (fsid: string): string => `pvc.cluster=${fsid}`;
/** Added before the OSD first starts. */
export const PREPARED_TAG = "pvc.prepared";

const LVM_TAGS = `
if [ -b "$1" ] && command -v pvs >/dev/null; then
  pvs --readonly --noheadings --separator , -o vg_name,vg_tags,lv_tags "$1" 2>/dev/null || true
fi`;

const FILE_OBJECTION = `if [ -e "$1" ] || [ -L "$1" ]; then echo "exists, and bootstrap did not make it"; fi`;

export async function diskState(remote: Remote, disk: ClusterDisk, record: HostRecord | undefined): Promise<DiskState> {
  const path = disk.device ?? disk.file ?? "";
  if (record && disk.file) {
    const entry = record.osdFiles[path];
    if (entry) return { is: entry.prepared ? "osd" : "half-made" };
  } else if (record) {
    const [volumeGroup, ...tags] = (await run(remote, script(LVM_TAGS, path))).trim().split(/[,\s]+/);
    const isOurs = tags.includes(clusterTag(record.fsid));
    if (isOurs && !tags.includes(PREPARED_TAG)) return { is: "half-made", volumeGroup };
    if (isOurs || tags.includes(`ceph.cluster_fsid=${record.fsid}`)) return { is: "osd" };
  }
  const objection = (await run(remote, script(disk.file ? FILE_OBJECTION : DEVICE_OBJECTION, path))).trim();
  return objection ? { is: "unusable", reason: `${path} ${objection}` } : { is: "empty" };
}
