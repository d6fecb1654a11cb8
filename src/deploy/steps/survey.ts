/** Looks at one host, and lists whatever stands in bootstrap's way there. It changes nothing. */

import { bridgeDeviceOf, type ClusterFile } from "../../model/config/cluster_file.ts";
import { SYSTEM_NETWORKS } from "../../model/config/node_identity.ts";
import { diskState } from "./disks.ts";
import { hardwareOf, hardwareProblems, type Link } from "./hardware.ts";
import { type Member, membersOf } from "../plan/member.ts";
import { configWithoutSecrets } from "../services/pvc_config.ts";
import {
  HOST_RECORD_PATH,
  type HostRecord,
  hostRecordSchema,
  readRecord,
  type Secrets,
  SECRETS_PATH,
  secretsSchema,
} from "../ssh/records.ts";
import { type Remote, run, script } from "../ssh/remote.ts";
import { sshPathProblems, sshPathTo } from "./ssh_path.ts";

export interface Survey {
  member: Member;
  remote: Remote;
  record?: HostRecord;
  secrets?: Secrets;
  /** How far the host's clock is ahead of this machine's. */
  clockAheadMs: number;
  problems: string[];
}

const IDENTIFY = `
. /etc/os-release
printf '%s\\n' "$(id -u)" "\${ID:-}" "\${VERSION_ID:-}" "$(uname -n)" "$([ -d /run/systemd/system ] && echo systemd)"`;

async function systemProblems(remote: Remote, member: Member): Promise<string[]> {
  const [user, system, release, hostname = "", init] = (await run(remote, script(IDENTIFY))).split("\n");
  return [
    user !== "0" && "commands do not run as root; check ssh.user",
    (system !== "debian" || (release && Number(release) < 12)) &&
    `it runs ${system} ${release}, not Debian 12 or later`,
    init !== "systemd" && "it was not started by systemd",
    hostname.split(".")[0] !== member.name &&
    `the host calls itself ${hostname}; correct its ssh address, or run "hostnamectl hostname ${member.name}" there`,
  ].filter((problem) => typeof problem === "string");
}

/** A device loses its addresses and routes when it joins a bridge, and SSH could be using them. */
async function networkProblems(remote: Remote, file: ClusterFile, member: Member): Promise<string[]> {
  const links: Link[] = JSON.parse(await run(remote, ["ip", "-json", "address"]));
  const routes: { dev?: string }[] = JSON.parse(await run(remote, ["ip", "-json", "route", "show", "default"]));
  const names = links.map(({ ifname }) => ifname);
  const lacks = (kind: string, device: string): string =>
    `there is no ${kind} device ${device}; it has ${names.join(", ")}`;
  const bridged = bridgeDeviceOf(file, member.node);
  const problems = SYSTEM_NETWORKS.flatMap((network) => {
    const device = member.devices[network];
    const link = links.find(({ ifname }) => ifname === device);
    if (!link) return lacks(network, device);
    if (link.master && !SYSTEM_NETWORKS.some((name) => link.master === `br${name}`)) {
      return `${device} is part of ${link.master}; name a device that is free`;
    }
    const other = link.addr_info.find(({ family, local }) => family === "inet" && local !== member.addresses[network]);
    if (other) return `${device} would lose its address ${other.local}; remove it, or give it as addresses.${network}`;
    if (routes.some(({ dev }) => dev === device) && !(network === "upstream" && file.networks.upstream.gateway)) {
      return `the default route leaves by ${device}; use that device for upstream, and set networks.upstream.gateway`;
    }
    return [];
  });
  return bridged && !names.includes(bridged) ? [...problems, lacks("bridged", bridged)] : problems;
}

// A ZooKeeper that was only installed has written snapshot.0 and nothing else, and such a PostgreSQL has only databases
// with numbers of one digit.
const FIND_OTHER_CLUSTER = `
shopt -s nullglob
config=/etc/zookeeper/conf/zoo.cfg
for path in /etc/pvc/*.{conf,yaml} /etc/ceph/*.{conf,keyring} /var/lib/ceph/{mon,osd}/*; do echo "$path"; done
for directory in /var/lib/zookeeper $(sed -nE 's/^data(Log)?Dir *= *//p' $config 2>/dev/null); do
  for path in "$directory"/version-2/{log.*,snapshot.[1-9a-f]*}; do echo "$path"; done
done
for path in /var/lib/postgresql/pvc/PG_VERSION /etc/patroni/config.yml /var/lib/postgresql/*/*/base/[1-9]????*; do
  if [ -e "$path" ]; then echo "$path"; fi
done
grep -lsE '^(server\\.|dynamicConfigFile)' $config || true`;

async function ownershipProblems(remote: Remote, member: Member, record?: HostRecord): Promise<string[]> {
  if (record) {
    return SYSTEM_NETWORKS.filter((network) => record.addresses[network] !== member.addresses[network]).map((
      network,
    ) =>
      `its ${network} address is ${record.addresses[network]}, and cannot be changed to ${member.addresses[network]}`
    );
  }
  const found = (await run(remote, script(FIND_OTHER_CLUSTER))).split("\n").filter(Boolean);
  if (found.length === 0) return [];
  return [`it holds a cluster that bootstrap did not make (${found.slice(0, 4).join(", ")}); use a bare host`];
}

async function diskProblems(remote: Remote, { node: { disks } }: Member, record?: HostRecord): Promise<string[]> {
  if (disks.length === 0) return [];
  const problems: string[] = [];
  for (const disk of disks) {
    const state = await diskState(remote, disk, record);
    if (state.is === "unusable") problems.push(`${state.reason}; name an empty disk, or empty this one yourself`);
  }
  const named = disks.map((disk) => disk.device ?? disk.file ?? "");
  const real = (await run(remote, ["realpath", "-m", ...named])).trim().split("\n");
  const twice = real.filter((path, index) => real.indexOf(path) < index);
  return [...problems, ...twice.map((path) => `two of its disks are both ${path}`)];
}

export async function surveyHost(remote: Remote, file: ClusterFile, member: Member): Promise<Survey> {
  const unfit = await systemProblems(remote, member);
  const clockAheadMs = Number(await run(remote, ["date", "+%s%3N"])) - Date.now();
  if (unfit.length > 0) return { member, remote, clockAheadMs, problems: unfit };
  const record = await readRecord(remote, HOST_RECORD_PATH, hostRecordSchema);
  const secrets = await readRecord(remote, SECRETS_PATH, secretsSchema);
  const sshPath = await sshPathTo(remote);
  const config = configWithoutSecrets({ file, members: membersOf(file) }, member);
  const problems = [
    ...await ownershipProblems(remote, member, record),
    ...await networkProblems(remote, file, member),
    ...sshPath ? sshPathProblems(file, member, sshPath) : [],
    // What a member lacks must not keep it from being repaired.
    ...record?.joined ? [] : hardwareProblems(file, member, config, await hardwareOf(remote)),
    ...await diskProblems(remote, member, record),
  ];
  return { member, remote, record, secrets, clockAheadMs, problems };
}
