/** The ZooKeeper ensemble: one server on each coordinator, on the cluster network. */

import { ALWAYS_RESTART, configText, type HostFile } from "../ssh/host_files.ts";
import { coordinatorsOf, type Deployment, type Host, type Member, type Setup } from "../plan/member.ts";
import { pvcConfig } from "./pvc_config.ts";
import type { ServerMode } from "../plan/quorum.ts";
import { script } from "../ssh/remote.ts";
import { bringUp, enableUnits } from "../ssh/units.ts";
import { inParallel, waitFor } from "../ssh/waiting.ts";

export const ZOOKEEPER = "zookeeper.service";
export const ZOOKEEPER_UNIT_PATH = `/etc/systemd/system/${ZOOKEEPER}`;
const CONFIG_PATH = "/etc/zookeeper/conf/zoo.cfg";

function clientPort(setup: Setup, member: Member): number {
  return pvcConfig(setup, member).config.database.zookeeper.port;
}

export function zookeeperFiles(setup: Setup, member: Member): HostFile[] {
  if (!member.isCoordinator) return [];
  const idOf = ({ name }: Member): number => setup.secrets.coordinators.indexOf(name) + 1;
  const servers = coordinatorsOf(setup).sort((a, b) => idOf(a) - idOf(b));
  // docs/bootstrap.md gives the reason for each time.
  const settings = {
    dataDir: "/var/lib/zookeeper",
    clientPortAddress: member.addresses.cluster,
    clientPort: clientPort(setup, member),
    tickTime: 500,
    syncLimit: 6,
    initLimit: 40,
    cnxTimeout: 1000,
    "fastleader.maxNotificationInterval": 2000,
    maxSessionTimeout: 120_000,
    tcpKeepAlive: true,
    // A log is purged only after later snapshots. The stock 4 GiB between them would keep 20 GiB of keepalives.
    snapSizeLimitInKb: 256 * 1024,
    "autopurge.purgeInterval": 1,
    "autopurge.snapRetainCount": 5,
    "admin.enableServer": false,
    "4lw.commands.whitelist": "srvr,mntr,ruok",
    ...Object.fromEntries(servers.map((server) => [`server.${idOf(server)}`, `${server.addresses.cluster}:2888:3888`])),
    ...setup.file.overrides.zookeeper,
    ...member.node.overrides.zookeeper,
  };
  const java = [
    `/usr/bin/java -Xmx${setup.file.memory.zookeeper_mib}m -XX:+ExitOnOutOfMemoryError -Dzookeeper.jmx.log4j.disable=true`,
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    ...setup.file.overrides.java_options,
    ...member.node.overrides.java_options,
    "-cp /usr/share/java/slf4j-simple.jar:/usr/share/java/zookeeper.jar",
    `org.apache.zookeeper.server.quorum.QuorumPeerMain ${CONFIG_PATH}`,
  ];
  // Debian ships an init script, which systemd cannot restart when the server dies.
  const unit = configText([
    ...ALWAYS_RESTART,
    "RestartSec=1",
    "User=zookeeper",
    `ExecStart=${java.join(" ")}`,
    "SuccessExitStatus=143",
    "SyslogIdentifier=zookeeper",
    "CPUWeight=1000",
    "[Unit]",
    "Description=ZooKeeper for PVC",
    "[Install]",
    "WantedBy=multi-user.target",
  ]);
  const config = configText(Object.entries(settings).map(([key, value]) => `${key}=${value}`));
  return [
    { path: CONFIG_PATH, content: config, keepOriginal: true, restarts: [ZOOKEEPER] },
    { path: "/var/lib/zookeeper/myid", content: `${idOf(member)}\n`, restarts: [ZOOKEEPER] },
    { path: ZOOKEEPER_UNIT_PATH, content: unit, restarts: [ZOOKEEPER] },
  ];
}

const ASK_STATUS = `exec 3<>"/dev/tcp/$1/$2"; echo srvr >&3; timeout 5 cat <&3`;

async function statusOf(setup: Setup, host: Host): Promise<string> {
  const ask = script(ASK_STATUS, host.addresses.cluster, String(clientPort(setup, host)));
  const { stdout, stderr } = await host.remote.attempt(ask);
  return stdout || stderr;
}

export async function serverMode(setup: Setup, host: Host): Promise<ServerMode> {
  return /^Mode: (leader|follower|standalone)/m.exec(await statusOf(setup, host))?.[1] as ServerMode;
}

export async function untilServing(setup: Setup, hosts: readonly Host[]): Promise<void> {
  await inParallel(hosts, (host) =>
    waitFor(`ZooKeeper on ${host.name}`, ZOOKEEPER, async () => {
      const status = await statusOf(setup, host);
      return /^Mode: /m.test(status) ? undefined : status;
    }));
}

export async function bringUpZookeeper(deployment: Deployment): Promise<void> {
  const hosts = coordinatorsOf(deployment);
  await inParallel(hosts, ({ remote }) => enableUnits(remote, [ZOOKEEPER]));
  await bringUp(deployment, {
    hosts,
    units: () => [ZOOKEEPER],
    works: async (host) => await serverMode(deployment, host) !== undefined,
    whole: () => untilServing(deployment, hosts),
  });
  deployment.report(`ZooKeeper serves on ${hosts.map(({ name }) => name).join(", ")}`);
}
