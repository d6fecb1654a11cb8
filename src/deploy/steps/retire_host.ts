/** Stops the services of a host that leaves, and erases what made it a member. Its bridges stay until it reboots. */

import { hostFiles } from "./install.ts";
import type { Deployment, Host } from "../plan/member.ts";
import { RECORD_DIRECTORY } from "../ssh/records.ts";
import { run, script } from "../ssh/remote.ts";

const DISABLE = `
for unit; do
  SYSTEMCTL_SKIP_SYSV=1 systemctl disable --quiet --no-reload "$unit" 2>/dev/null || true
  systemctl stop "$unit" || [ $? = 5 ]
done`;

/** Patroni goes here too: a leader that stops hands over, which needs the ensemble as it is. */
export async function stopDaemons({ name, remote }: Host): Promise<void> {
  const units = ["pvcautoready", "pvcapid", "pvcworkerd", "pvcnoded", "pvc.target", "pdns", "patroni"];
  await run(remote, script(DISABLE, ...units, `ceph-mgr@${name}`));
}

export async function stopMonitor({ name, remote }: Host): Promise<void> {
  await run(remote, script(DISABLE, `ceph-mon@${name}`, "zookeeper", "frr"));
}

// The host's record goes last, so that an interrupted run still knows the host as the cluster's.
const ERASE = `
name=$1 records=$2; shift 2
systemctl disable --quiet --no-reload pvc-network.service libvirtd-tls.socket
systemctl stop libvirtd.service libvirtd-tls.socket
for path; do
  path=$(realpath -m "$path")
  if [ -s "$path.before-pvc" ]; then cp -p "$path.before-pvc" "$path"; else rm -f "$path"; fi
done
rm -rf /var/lib/zookeeper/version-2 /var/lib/postgresql/pvc{,.pgpass} /var/lib/ceph/{mon,mgr}/"ceph-$name"
systemctl daemon-reload
sync
rm -f "$records/secrets.json"
rm -rf "$records"`;

export async function eraseMembership(deployment: Deployment, host: Host): Promise<void> {
  // Only the paths matter, and the file may no longer say what the host was.
  const certificates = Object.fromEntries(
    ["libvirt", "qemu", "api"].map((use) => [use, { key: "", certificate: "", names: [] }]),
  );
  const files = hostFiles(deployment, { ...host, isCoordinator: true }, { ...host.record, certificates });
  await run(host.remote, script(ERASE, host.name, RECORD_DIRECTORY, "/etc/hosts", ...files.map(({ path }) => path)));
  deployment.report(`${host.name}: erased its config, its keys and its copies of the cluster's state`);
}
