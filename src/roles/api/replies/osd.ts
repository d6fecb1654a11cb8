/** OSDs on the wire. */

import type { OsdListing } from "../../../cluster/osd/osds.ts";
import { formatSize } from "../../../model/values/size.ts";
import type { OsdReply } from "../../../protocol/replies/osd.ts";

/** A figure that Ceph does not have yet is 0. */
export function osdReply({ usage, rates, devices, ...osd }: OsdListing): OsdReply {
  const node = osd.host ?? "";
  return {
    id: String(osd.id),
    fsid: osd.uuid,
    node,
    device: devices?.data ?? "",
    is_split: osd.isSplit,
    db_device: devices?.database ?? "",
    stats: {
      uuid: osd.uuid,
      up: Number(osd.up),
      in: Number(osd.in),
      primary_affinity: osd.primaryAffinity,
      utilization: usage?.usedPercent ?? 0,
      var: usage?.variance ?? 0,
      pgs: usage?.pgs ?? 0,
      kb: usage?.totalKiB ?? 0,
      kb_used: usage?.usedKiB ?? 0,
      kb_used_data: usage?.dataKiB ?? 0,
      kb_used_omap: usage?.omapKiB ?? 0,
      kb_used_meta: usage?.metadataKiB ?? 0,
      kb_avail: usage?.freeKiB ?? 0,
      weight: osd.weight,
      reweight: osd.reweight,
      class: osd.deviceClass ?? "",
      node,
      used: formatSize(1024 * (usage?.usedKiB ?? 0)),
      avail: formatSize(1024 * (usage?.freeKiB ?? 0)),
      wr_ops: rates?.writes ?? "0",
      wr_data: rates?.writtenBytes ?? "0",
      rd_ops: rates?.reads ?? "0",
      rd_data: rates?.readBytes ?? "0",
      state: osd.states.join(","),
    },
  };
}
