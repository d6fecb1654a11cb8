/** Brings Ceph up: monitors and managers on the coordinators, then the OSDs, then the pool. */

import { monitorAddresses, monitorKeyring, OSD_TARGET, poolCopies, poolPgs } from "./ceph_config.ts";
import { STALE_DIRECTORY } from "../ssh/host_files.ts";
import { coordinatorsOf, type Deployment, type Host, type Setup } from "../plan/member.ts";
import { makeOsds } from "./osds.ts";
import { pvcConfig } from "./pvc_config.ts";
import { run, script } from "../ssh/remote.ts";
import { bringUp, enableUnits } from "../ssh/units.ts";
import { inParallel, waitFor } from "../ssh/waiting.ts";

// The store is built aside and renamed, so one that exists is whole.
const MAKE_MONITOR = `
name=$1 fsid=$2; shift 2
store=/var/lib/ceph/mon/ceph-$name
[ ! -d "$store" ] || exit 0
work=$(mktemp -d -p /dev/shm)
trap 'rm -rf "$work"' EXIT
cat >"$work/keyring"
monmaptool --create --fsid "$fsid" "$@" "$work/map"
rm -rf "$store.new"
mkdir -p "$store.new"
ceph-mon --mkfs --id "$name" --mon-data "$store.new" --monmap "$work/map" --keyring "$work/keyring" --log-file ''
chown -R ceph:ceph "$store.new"
sync -f "$store.new"
mv "$store.new" "$store"`;

const MAKE_MANAGER = `
home=/var/lib/ceph/mgr/ceph-$1
[ ! -s "$home/keyring" ] || exit 0
umask 077
install -d -o ceph -g ceph "$home"
ceph auth get-or-create "mgr.$1" mon 'allow profile mgr' osd 'allow *' mds 'allow *' >"$home/new"
chown ceph:ceph "$home/new"
sync "$home/new"
mv "$home/new" "$home/keyring"`;

function waitForAnswer<Answer>(
  { first }: Deployment,
  goal: string,
  question: string[],
  obstacle: (answer: Answer) => string | undefined,
): Promise<void> {
  return waitFor(goal, "ceph*", async () => {
    const { code, stdout, stderr } = await first.remote.attempt(["timeout", "20", "ceph", ...question, "-f", "json"]);
    return code === 0 ? obstacle(JSON.parse(stdout)) : stderr || "the monitors do not answer";
  });
}

export async function makeMonitor(setup: Setup, { name, remote }: Host): Promise<void> {
  const map = coordinatorsOf(setup).flatMap((member) => ["--addv", member.name, monitorAddresses(member)]);
  await run(remote, script(MAKE_MONITOR, name, setup.secrets.fsid, ...map), { input: monitorKeyring(setup.secrets) });
}

/** The managers' metrics need no login, so they are served on the storage network alone. The API passes them on. */
async function enableMetrics(deployment: Deployment): Promise<void> {
  const { first } = deployment;
  if (!pvcConfig(deployment, first).config.subsystem.enable_prometheus) return;
  const ceph = (...args: string[]): Promise<string> => run(first.remote, ["ceph", ...args]);
  const present: { name: string; value: string }[] = JSON.parse(await ceph("config", "dump", "-f", "json"));
  const wanted = [
    ...coordinatorsOf(deployment).map(({ name, addresses }) => [`${name}/server_addr`, addresses.storage] as const),
    // With its cache, a manager collects every 15 s although nobody asks.
    ["cache", "false"] as const,
  ];
  const missing = wanted.filter(([key, value]) =>
    !present.some((option) => option.name === `mgr/prometheus/${key}` && option.value === value)
  );
  if (missing.length === 0) return;
  // Forced, because no manager may have told the monitors of its modules yet. The last setting marks the work as done.
  const set = ([key, value]: readonly [string, string]): Promise<string> =>
    ceph("config", "set", "mgr", `mgr/prometheus/${key}`, value, "--force");
  await Promise.all(missing.filter(([key]) => key !== "cache").map(set));
  await ceph("mgr", "module", "enable", "prometheus", "--force");
  await set(["cache", "false"]);
}

async function bringUpMonitors(deployment: Deployment): Promise<void> {
  const hosts = coordinatorsOf(deployment);
  const monitor = (host: Host): string[] => [`ceph-mon@${host.name}.service`];
  const manager = (host: Host): string[] => [`ceph-mgr@${host.name}.service`];
  await inParallel(hosts, async (host) => {
    await makeMonitor(deployment, host);
    await enableUnits(host.remote, ["ceph-mon.target", "ceph-mgr.target", ...monitor(host), ...manager(host)]);
  });
  const whole = (): Promise<void> =>
    waitForAnswer<{ quorum_names: string[] }>(deployment, "Ceph's monitors", ["quorum_status"], ({ quorum_names }) => {
      return quorum_names.length < hosts.length ? `only ${quorum_names.join(", ")} are in quorum` : undefined;
    });
  const works = async ({ name, remote }: Host): Promise<boolean> => {
    const { stdout } = await remote.attempt(["timeout", "20", "ceph", "daemon", `mon.${name}`, "mon_status"]);
    return !/"state": "(probing|synchronizing)"/.test(stdout);
  };
  await bringUp(deployment, { hosts, units: monitor, works, whole });
  await inParallel(hosts, (host) => run(host.remote, script(MAKE_MANAGER, host.name)));
  await enableMetrics(deployment);
  await bringUp(deployment, { hosts, units: manager });
}

interface OsdMap {
  osds: { osd: number; up: 0 | 1 }[];
  pools: { pool_name: string; application_metadata: { rbd?: unknown } }[];
}

// Prints the ids of the OSDs that run, whoever made them, and hands the mark of old files on to each.
const RUNNING_OSDS = `
stale=$1
for unit in $(systemctl list-units --state=active --plain --no-legend 'ceph-osd@*.service' | cut -d' ' -f1); do
  if [ -e "$stale/${OSD_TARGET}" ]; then : >"$stale/$unit"; fi
  echo "\${unit//[^0-9]/}"
done
rm -f "$stale/${OSD_TARGET}"`;

async function osdsOf(deployment: Deployment, host: Host): Promise<[Host, string[]]> {
  const running = (await run(host.remote, script(RUNNING_OSDS, STALE_DIRECTORY))).split("\n").filter(Boolean);
  return [host, [...new Set([...running, ...await makeOsds(deployment, host)])]];
}

async function bringUpOsds(deployment: Deployment): Promise<void> {
  const hosts = deployment.members;
  const ids = new Map(await inParallel(hosts, (host) => osdsOf(deployment, host)));
  await bringUp(deployment, {
    hosts,
    units: (host) => (ids.get(host) ?? []).map((id) => `ceph-osd@${id}.service`),
    whole: () =>
      waitForAnswer<OsdMap>(deployment, "the OSDs", ["osd", "dump"], ({ osds }) => {
        const down = [...ids.values()].flat().filter((id) => !osds.some(({ osd, up }) => up && `${osd}` === id));
        return down.map((id) => `osd.${id} is down`).join(", ") || undefined;
      }),
    canSpare: (host) =>
      waitFor(`Ceph to be able to spare the OSDs on ${host.name}`, "ceph*", async () => {
        const own = ids.get(host) ?? [];
        // With one copy there is never a good moment: guests wait while the OSDs restart.
        if (poolCopies(deployment) === 1) return undefined;
        const { code, stderr } = await host.remote.attempt(["timeout", "20", "ceph", "osd", "ok-to-stop", ...own]);
        return code === 0 ? undefined : stderr;
      }),
  });
}

async function makePool(deployment: Deployment): Promise<void> {
  const { first, file: { pool: { name } } } = deployment;
  const { pools }: OsdMap = JSON.parse(await run(first.remote, ["ceph", "osd", "dump", "-f", "json"]));
  if (pools.some((pool) => pool.pool_name === name && pool.application_metadata.rbd)) return;
  const pgs = poolPgs(deployment);
  await run(first.remote, ["ceph", "osd", "pool", "create", name, `${pgs}`, `${pgs}`, "replicated"]);
  // This writes to the pool, so it returns only once the pool serves.
  await run(first.remote, ["rbd", "pool", "init", name]);
}

export async function bringUpCeph(deployment: Deployment): Promise<void> {
  await inParallel(deployment.members, ({ remote }) => enableUnits(remote, ["ceph.target", OSD_TARGET]));
  await bringUpMonitors(deployment);
  deployment.report("Ceph's monitors have a quorum");
  await bringUpOsds(deployment);
  await makePool(deployment);
  deployment.report(`Ceph serves the pool ${deployment.file.pool.name}`);
}
