/** Empties one node, updates its system and reboots it. */

import { cephCommand } from "../services/external_ceph.ts";
import { coordinatorsOf, type Deployment, type Host } from "../plan/member.ts";
import { handOver, nodeStates, osdsOn, setDomainState, whyFlushStopsVms } from "./node_work.ts";
import { run, script } from "../ssh/remote.ts";
import { refuseIfAny } from "./session.ts";
import { waitFor } from "../ssh/waiting.ts";
import { rebootObjections } from "../plan/upgrade.ts";

export const BOOT_ID_PATH = "/proc/sys/kernel/random/boot_id";
/** A server with much memory spends minutes in its firmware. */
const BOOT_PATIENCE_MS = 30 * 60_000;

// It removes no package, and keeps the config files that are there. Lists that could not be fetched are an error.
const UPDATE_SYSTEM = `
export DEBIAN_FRONTEND=noninteractive
dpkg --force-confold --configure --pending || true
apt-get -qq --error-on=any update
apt-get -qq -o DPkg::Lock::Timeout=600 -o Dpkg::Options::=--force-confold --with-new-pkgs upgrade`;

export async function bootIdOf({ remote }: Host): Promise<string> {
  return (await run(remote, ["cat", BOOT_ID_PATH])).trim();
}

async function runningVms(deployment: Deployment): Promise<number> {
  return (await nodeStates(deployment)).reduce((sum, node) => sum + node.domains_count, 0);
}

export async function whyNotReboot(deployment: Deployment, { name }: Host): Promise<string[]> {
  const coordinators = coordinatorsOf(deployment).map((host) => host.name);
  const quorum = rebootObjections(name, coordinators, await runningVms(deployment));
  return [...quorum, ...await whyFlushStopsVms(deployment, name)];
}

export async function emptyNode(deployment: Deployment, host: Host): Promise<void> {
  refuseIfAny(await whyNotReboot(deployment, host));
  await setDomainState(deployment, host.name, "flush");
  if (coordinatorsOf(deployment).length > 1) await handOver(deployment, host.name);
}

export async function updateSystem({ report }: Deployment, { name, remote }: Host): Promise<void> {
  report(`${name}: updating the system`);
  await run(remote, script(UPDATE_SYSTEM), { timeoutMs: 3_600_000 });
}

/** With the flag, Ceph waits for the host's OSDs instead of copying their data elsewhere. */
export async function setNoOut(deployment: Deployment, { name }: Host, isSet: boolean): Promise<void> {
  if ((await osdsOn(deployment, [name])).length === 0) return;
  const verb = isSet ? "set-group" : "unset-group";
  await run(deployment.first.remote, [...cephCommand(deployment), "osd", verb, "noout", name]);
}

export async function untilOsdsCanStop(deployment: Deployment, { name }: Host): Promise<void> {
  const ids = (await osdsOn(deployment, [name])).map(({ id }) => String(id));
  if (ids.length === 0 || await runningVms(deployment) === 0) return;
  await waitFor(`Ceph to be able to spare the OSDs on ${name}`, "ceph*", async () => {
    const ask = [...cephCommand(deployment), "osd", "ok-to-stop", ...ids];
    const { code, stderr } = await deployment.first.remote.attempt(ask);
    return code === 0 ? undefined : stderr || "the monitors do not answer";
  });
}

export async function reboot({ report }: Deployment, host: Host, oldBootId: string): Promise<void> {
  const { name, remote } = host;
  report(`${name}: rebooting`);
  // From a timer, so that the command returns before SSH goes.
  await run(remote, [
    "systemd-run",
    "--quiet",
    "--on-active=1",
    "--timer-property=AccuracySec=100ms",
    "systemctl",
    "reboot",
  ]);
  await waitFor(`${name} to come back`, undefined, async () => {
    const bootId = await bootIdOf(host).catch(() => undefined);
    return bootId === undefined ? "SSH does not answer" : bootId === oldBootId ? "it has not gone down" : undefined;
  }, BOOT_PATIENCE_MS);
}
