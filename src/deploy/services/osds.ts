/** Turns a host's disks into OSDs. An OSD is marked prepared before it first starts, and is never rebuilt after. */

import { newCephKey } from "../../host/ceph/ceph_key.ts";
import { FORMAT_OSD_FILE } from "../../host/osd/scripts.ts";
import { Refusal } from "../../model/refusal.ts";
import { clusterTag, diskState, PREPARED_TAG } from "../steps/disks.ts";
import type { Deployment, Host } from "../plan/member.ts";
import { saveHostRecord } from "../ssh/records.ts";
import { run, script } from "../ssh/remote.ts";
import { enableUnits } from "../ssh/units.ts";

// "osd new" gives the same id again for the same UUID and key.
const PREPARE_FILE = `
file=$1 size=$2 uuid=$3
read -r key
id=$(printf '{"cephx_secret": "%s"}' "$key" | ceph osd new "$uuid" -i -)
${FORMAT_OSD_FILE}`;

async function prepareFile({ remote, record }: Host, path: string, sizeGiB: number): Promise<void> {
  const entry = record.osdFiles[path] ??= { uuid: crypto.randomUUID(), key: newCephKey(), prepared: false };
  await saveHostRecord(remote, record);
  await run(remote, script(PREPARE_FILE, path, `${sizeGiB}G`, entry.uuid), { input: `${entry.key}\n` });
  entry.prepared = true;
  await saveHostRecord(remote, record);
}

// Undoes an interrupted preparation; "purge-new" refuses an OSD that has ever run. The group is named for its UUID.
const RELEASE_DEVICE = `
group=$1
id=$(ceph osd dump | awk -v uuid="\${group#ceph-}" '$NF == uuid { print $1 }')
if [ -n "$id" ]; then
  umount "/var/lib/ceph/osd/ceph-\${id#osd.}" 2>/dev/null || true
  ceph osd purge-new "$id" --yes-i-really-mean-it
fi
lvremove --yes "$group"`;

const PREPARE_DEVICE = `
group=$1 tag=$2
lvcreate --yes --extents 100%FREE --name block "$group"
dd if=/dev/zero of="/dev/$group/block" bs=1M count=10 conv=fsync status=none
ceph-volume lvm prepare --bluestore --data "$group/block" --osd-fsid "\${group#ceph-}"
vgchange --addtag "$tag" "$group"`;

async function prepareDevice({ remote, record }: Host, device: string, halfMadeGroup?: string): Promise<void> {
  const group = halfMadeGroup ?? `ceph-${crypto.randomUUID()}`;
  if (halfMadeGroup) await run(remote, script(RELEASE_DEVICE, group));
  else await run(remote, ["vgcreate", "--addtag", clusterTag(record.fsid), group, device]);
  await run(remote, script(PREPARE_DEVICE, group, PREPARED_TAG), { timeoutMs: 600_000 });
}

// Activation enables the unit that brings the OSD back at boot.
const ACTIVATE_DEVICE = `
tags=$(pvs --noheadings -o lv_tags "$1" | tr ', ' '\\n\\n')
id=$(sed -n 's/^ceph.osd_id=//p' <<<"$tags" | sort -u)
uuid=$(sed -n 's/^ceph.osd_fsid=//p' <<<"$tags" | sort -u)
systemctl is-active --quiet "ceph-osd@$id" || ceph-volume lvm activate "$id" "$uuid" >&2
echo "$id"`;

// Prints nothing for an OSD that the admin has since removed.
const FIND_FILE_OSD = `
for home in /var/lib/ceph/osd/ceph-*; do
  if [ "$(readlink "$home/block")" = "$1" ]; then echo "\${home##*-}"; fi
done`;

/** Returns the ids of the OSDs on the host's disks. */
export async function makeOsds({ report }: Deployment, host: Host): Promise<string[]> {
  const { remote } = host;
  const ids: string[] = [];
  for (const disk of host.node.disks) {
    const { file, size_gib, device } = disk;
    const state = await diskState(remote, disk, host.record);
    if (state.is === "unusable") throw new Refusal("invalid", `${host.name}: ${state.reason}`);
    if (state.is !== "osd") report(`${host.name}: making an OSD on ${file ?? device}`);
    if (file && size_gib) {
      if (state.is !== "osd") await prepareFile(host, file, size_gib);
      const id = (await run(remote, script(FIND_FILE_OSD, file))).trim();
      if (id === "") continue;
      await enableUnits(remote, [`ceph-osd@${id}.service`]);
      ids.push(id);
    } else if (device) {
      if (state.is !== "osd") {
        await prepareDevice(host, device, state.is === "half-made" ? state.volumeGroup : undefined);
      }
      ids.push(...(await run(remote, script(ACTIVATE_DEVICE, device))).trim().split("\n"));
    }
  }
  return ids;
}
