/** The OSDs' and the pools' part of `/metrics/resource`. */

import type { StorageListings } from "../../../cluster/storage/listings.ts";
import type { OsdListing } from "../../../cluster/osd/osds.ts";
import type { PoolListing } from "../../../cluster/storage/pools.ts";
import { exposition, type Gauge, gauge, label, labelled, percentOf, sumOf } from "./exposition.ts";

/** Ceph prints a rate such as `96.0k`, in powers of 1000 for operations and of 1024 for bytes. */
function rateOf(text: string | undefined, base: number): number | undefined {
  if (text === undefined) return undefined;
  return Math.round(parseFloat(text) * base ** ("kMGTPE".indexOf(text.trim().at(-1) ?? "?") + 1));
}

const bytesOf = (kibibytes: number | undefined): number | undefined => kibibytes && kibibytes * 1024;

const TOTAL: Gauge<OsdListing[]> = gauge("pvc_cluster_disk_utilization", "Percent of the OSDs' space", (osds) => {
  const usages = osds.flatMap(({ usage }) => usage ?? []);
  return usages.length
    ? percentOf(sumOf(usages, (one) => one.usedKiB), sumOf(usages, (one) => one.totalKiB))
    : undefined;
});

const OSDS: Gauge<OsdListing>[] = [
  labelled("pvc_ceph_osd_device", "device", "Node and disk", (osd) => `${osd.host ?? ""}:${osd.devices?.data ?? ""}`),
  labelled("pvc_ceph_osd_db_device", "db_device", "The database's disk", (osd) => osd.devices?.database ?? ""),
  labelled("pvc_ceph_osd_device_class", "device_class", "The kind of disk", (osd) => osd.deviceClass ?? ""),
  gauge("pvc_ceph_osd_util", "Percent used", ({ usage }) => usage?.usedPercent),
  gauge("pvc_ceph_osd_var", "Use, relative to the mean", ({ usage }) => usage?.variance),
  gauge("pvc_ceph_osd_pgs", "Placement groups", ({ usage }) => usage?.pgs),
  gauge("pvc_ceph_osd_size", "KiB", ({ usage }) => usage?.totalKiB),
  gauge("pvc_ceph_osd_used", "Bytes used", ({ usage }) => bytesOf(usage?.usedKiB)),
  gauge("pvc_ceph_osd_used_data", "Bytes of data", ({ usage }) => bytesOf(usage?.dataKiB)),
  gauge("pvc_ceph_osd_used_omap", "Bytes of object maps", ({ usage }) => bytesOf(usage?.omapKiB)),
  gauge("pvc_ceph_osd_used_meta", "Bytes of metadata", ({ usage }) => bytesOf(usage?.metadataKiB)),
  gauge("pvc_ceph_osd_avail", "Bytes free", ({ usage }) => bytesOf(usage?.freeKiB)),
  gauge("pvc_ceph_osd_weight", "Its weight in the CRUSH map", (osd) => osd.weight),
  gauge("pvc_ceph_osd_reweight", "The correction to its weight", (osd) => osd.reweight),
  gauge("pvc_ceph_osd_wr_ops", "Writes per second", ({ rates }) => rateOf(rates?.writes, 1000)),
  gauge("pvc_ceph_osd_wr_data", "Bytes written per second", ({ rates }) => rateOf(rates?.writtenBytes, 1024)),
  gauge("pvc_ceph_osd_rd_ops", "Reads per second", ({ rates }) => rateOf(rates?.reads, 1000)),
  gauge("pvc_ceph_osd_rd_data", "Bytes read per second", ({ rates }) => rateOf(rates?.readBytes, 1024)),
];

const POOLS: Gauge<PoolListing>[] = [
  labelled("pvc_ceph_pool_tier", "tier", "The kind of disk that it uses", (pool) => pool.deviceClass ?? "default"),
  gauge("pvc_ceph_pool_pgs", "Placement groups", (pool) => pool.pgs),
  gauge("pvc_ceph_pool_volumes", "Volumes", (pool) => pool.volumeCount),
  gauge("pvc_ceph_pool_stored_bytes", "Bytes stored, counting one copy", ({ usage }) => usage?.storedBytes),
  gauge("pvc_ceph_pool_free_bytes", "Bytes free, counting one copy", ({ usage }) => usage?.freeBytes),
  gauge("pvc_ceph_pool_used_bytes", "Bytes used by all copies", ({ usage }) => usage?.usedBytes),
  gauge("pvc_ceph_pool_used_percent", "Percent used", ({ usage }) => usage && percentOf(usage.usedFraction, 1)),
  gauge("pvc_ceph_pool_num_objects", "Objects", ({ usage }) => usage?.objects),
  gauge("pvc_ceph_pool_num_objects_clones", "Objects of snapshots", ({ objects }) => objects?.clones),
  gauge("pvc_ceph_pool_num_objects_copies", "Copies of objects", ({ objects }) => objects?.copies),
  gauge("pvc_ceph_pool_num_objects_missing_on_primary", "Objects", ({ objects }) => objects?.missingOnPrimary),
  gauge("pvc_ceph_pool_num_objects_unfound", "Objects with no known copy", ({ objects }) => objects?.unfound),
  gauge("pvc_ceph_pool_num_objects_degraded", "Objects with too few copies", ({ objects }) => objects?.degraded),
  gauge("pvc_ceph_pool_read_ops", "Reads so far", ({ usage }) => usage?.reads),
  gauge("pvc_ceph_pool_read_bytes", "Bytes read so far", ({ usage }) => usage?.readBytes),
  gauge("pvc_ceph_pool_write_ops", "Writes so far", ({ usage }) => usage?.writes),
  gauge("pvc_ceph_pool_write_bytes", "Bytes written so far", ({ usage }) => usage?.writtenBytes),
];

export function storageMetrics({ osds = [], pools = [] }: StorageListings): string {
  return exposition([TOTAL], [osds]) + exposition(OSDS, osds, ({ id }) => label("osd", `${id}`)) +
    exposition(POOLS, pools, ({ name }) => label("pool", name));
}
