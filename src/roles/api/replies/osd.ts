/** OSDs on the wire. */

import { z } from "@hono/zod-openapi";
import type { OsdListing } from "../../../cluster/storage/osds.ts";
import { formatSize } from "../../../model/values/size.ts";

export const osdSchema = z.object({
  id: z.string(),
  fsid: z.string(),
  node: z.string(),
  device: z.string(),
  is_split: z.boolean(),
  db_device: z.string(),
  stats: z.object({
    uuid: z.string(),
    up: z.int(),
    in: z.int(),
    primary_affinity: z.number(),
    utilization: z.number(),
    var: z.number(),
    pgs: z.int(),
    kb: z.int(),
    kb_used: z.int(),
    kb_used_data: z.int(),
    kb_used_omap: z.int(),
    kb_used_meta: z.int(),
    kb_avail: z.int(),
    weight: z.number(),
    reweight: z.number(),
    class: z.string(),
    node: z.string(),
    used: z.string(),
    avail: z.string(),
    wr_ops: z.string(),
    wr_data: z.string(),
    rd_ops: z.string(),
    rd_data: z.string(),
    state: z.string(),
  }),
}).openapi("Osd");

export type OsdReply = z.infer<typeof osdSchema>;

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
