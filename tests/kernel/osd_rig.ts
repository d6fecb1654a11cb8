/** A machine with LVM, udev, a Ceph monitor and empty disks, on which storage tasks can be run. */

import type { OsdListing } from "../../src/cluster/osd/osds.ts";
import { bootMachine, type KernelMachine } from "./rig/machine.ts";

const START_MONITOR = `
fsid=$(cat /proc/sys/kernel/random/uuid)
ip link set lo up
ip address add 10.0.2.15/24 dev eth0
ip link set eth0 up
cat >/etc/ceph/ceph.conf <<END
[global]
fsid = $fsid
mon_host = v2:10.0.2.15:3300
ms_bind_msgr1 = false
public_network = 10.0.2.0/24
mon_data_avail_crit = 0
osd_objectstore = bluestore
osd_memory_target = 939524096
END
keyring=/etc/ceph/ceph.client.admin.keyring
ceph-authtool -C $keyring --gen-key -n client.admin --cap mon 'allow *' --cap osd 'allow *' --cap mgr 'allow *'
mkdir -p /var/lib/ceph/bootstrap-osd
ceph-authtool -C /var/lib/ceph/bootstrap-osd/ceph.keyring --gen-key -n client.bootstrap-osd --cap mon 'profile bootstrap-osd'
ceph-authtool -C /tmp/keys --gen-key -n mon. --cap mon 'allow *'
cat $keyring /var/lib/ceph/bootstrap-osd/ceph.keyring >>/tmp/keys
ceph-mon --mkfs --id hv1 --keyring /tmp/keys
systemd-run --quiet ceph-mon --foreground --id hv1`;

export interface OsdMachine extends KernelMachine {
  /** Runs tasks in turn. A failure's outcome starts with "Refused". */
  tasks(...tasks: [name: string, params: object][]): Promise<{ outcomes: string[]; osds: OsdListing[] }>;
  /** Each logical volume as `DEVICE GROUP/NAME SIZE`, in MiB and with UUIDs left out. */
  volumes(): Promise<string[]>;
}

export async function bootOsdMachine(disksGiB: number[]): Promise<OsdMachine> {
  await using stack = new AsyncDisposableStack();
  const tools = { "osd_driver.js": new URL("./osd_driver.ts", import.meta.url) };
  const machine = stack.use(await bootMachine({ systemd: true, memoryMiB: 3072, disksGiB, tools }));
  await machine.run(["sh", "-ec", START_MONITOR]);
  const owned = stack.move();
  return {
    ...machine,
    async tasks(...tasks) {
      const command = ["deno", "run", "-A", "/tools/osd_driver.js", JSON.stringify(tasks)];
      const result = JSON.parse(await machine.run(command, { timeoutMs: 3_000_000 }));
      console.log(result.outcomes.join("\n"));
      return result;
    },
    async volumes() {
      const { report } = JSON.parse(
        await machine.run(["lvs", "--reportformat=json", "--units=m", "-o", "devices,lv_full_name,lv_size"]),
      );
      return report[0].lv.map(({ devices, lv_full_name, lv_size }) =>
        `${devices.split("(")[0]} ${lv_full_name.replaceAll(/-[0-9a-f-]{36}/g, "")} ${parseInt(lv_size)}`
      ).sort();
    },
    [Symbol.asyncDispose]: () => owned.disposeAsync(),
  };
}
