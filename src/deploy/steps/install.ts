/** Puts packages and files on a host. Nothing of ours is started here. */

import { cephFiles } from "../services/ceph_config.ts";
import { daemonFiles } from "../services/daemons.ts";
import { withClusterHosts } from "../services/etc_hosts.ts";
import { frrFiles } from "../services/frr.ts";
import { type HostFile, syncFiles } from "../ssh/host_files.ts";
import { libvirtFiles } from "../services/libvirt.ts";
import type { Deployment, Host, Member, Setup } from "../plan/member.ts";
import type { DebianPackage } from "../package/deb.ts";
import { installPackage } from "../package/install.ts";
import { SERVER_PACKAGES } from "../services/packages.ts";
import { patroniFiles } from "../services/patroni_config.ts";
import { POWERDNS_CONFIG_PATH, powerDnsFiles } from "../services/powerdns.ts";
import type { HostRecord } from "../ssh/records.ts";
import { type Remote, run, script } from "../ssh/remote.ts";
import { timeSyncFiles } from "../services/time_sync.ts";
import { ZOOKEEPER_UNIT_PATH, zookeeperFiles } from "../services/zookeeper.ts";

// An interrupted run can leave dpkg half way.
const APT_INSTALL = `
export DEBIAN_FRONTEND=noninteractive
dpkg --force-confold --configure --pending || true
apt-get -qq update
apt-get -qq -o DPkg::Lock::Timeout=600 -o Dpkg::Options::=--force-confold install --no-install-recommends "$@"`;

export async function installPackages(remote: Remote, report: (line: string) => void): Promise<void> {
  const query = ["dpkg-query", "--show", "--showformat", "${Package} ${db:Status-Status}\\n", ...SERVER_PACKAGES];
  const known = (await remote.attempt(query)).stdout.split("\n");
  const missing = SERVER_PACKAGES.filter((name) => !known.includes(`${name} installed`));
  if (missing.length === 0) return;
  report(`${remote.name}: installing ${missing.join(", ")}`);
  await run(remote, script(APT_INSTALL, ...missing), { timeoutMs: 3_600_000 });
}

// The packages start an empty ZooKeeper that is open to everyone, and may enable a second unit for the monitor.
const STOP_PACKAGED_SERVICES = `
if [ ! -e "$1" ] && [ -e /etc/init.d/zookeeper ]; then
  if systemctl is-active --quiet zookeeper; then systemctl stop zookeeper; fi
  if compgen -G '/etc/rc2.d/S*zookeeper' >/dev/null; then update-rc.d zookeeper disable; fi
fi
if systemctl is-enabled --quiet ceph-mon.service; then systemctl disable --quiet --now ceph-mon.service; fi`;

// They also start an empty PostgreSQL, whose socket ours needs, and a PowerDNS that takes port 53 on every address.
const STOP_PACKAGED_DATABASE = `
wanted=/etc/systemd/system/multi-user.target.wants
if [ -L $wanted/postgresql.service ]; then
  systemctl stop postgresql.service 'postgresql@*'
  SYSTEMCTL_SKIP_SYSV=1 systemctl disable --quiet --no-reload postgresql.service
fi
if [ ! -e "$1" ] && [ -L $wanted/pdns.service ]; then
  systemctl stop pdns.service
  SYSTEMCTL_SKIP_SYSV=1 systemctl disable --quiet --no-reload pdns.service
fi`;

// Judged by file times and not by what this run wrote, since the run that wrote them may have been interrupted.
const RELOAD = `
stamp=/run/pvc-bootstrap-reloaded
if [ ! -e $stamp ] || [ -n "$(find "$@" -newer $stamp -print -quit)" ]; then systemctl daemon-reload; touch $stamp; fi`;

/** Every file that bootstrap writes on a host, but for its part of /etc/hosts. */
export function hostFiles(setup: Setup, member: Member, record: HostRecord): HostFile[] {
  return [daemonFiles, zookeeperFiles, patroniFiles, powerDnsFiles, frrFiles, libvirtFiles, cephFiles, timeSyncFiles]
    .flatMap((filesOf) => filesOf(setup, member, record));
}

export async function installFiles(
  deployment: Deployment,
  host: Host,
  program: DebianPackage,
  options?: { allowDowngrade: boolean },
): Promise<void> {
  const { remote, record } = host;
  if (await installPackage(remote, program, options)) {
    deployment.report(`${host.name}: installed pvc ${program.version}`);
  }
  await run(remote, script(STOP_PACKAGED_SERVICES, ZOOKEEPER_UNIT_PATH));
  await run(remote, script(STOP_PACKAGED_DATABASE, POWERDNS_CONFIG_PATH));
  const hosts = withClusterHosts(await run(remote, script("[ ! -e /etc/hosts ] || cat /etc/hosts")), deployment);
  const files: HostFile[] = [
    { path: "/etc/hosts", content: hosts, keepOriginal: true },
    ...hostFiles(deployment, host, record),
  ];
  const written = await syncFiles(remote, files);
  await run(remote, script(RELOAD, ...files.map(({ path }) => path).filter((path) => path.includes("/systemd/"))));
  if (written.length === 0) return;
  deployment.report(`${host.name}: wrote ${written.length > 3 ? `${written.length} files` : written.join(", ")}`);
}
