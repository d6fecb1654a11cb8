/** `pvc cluster upgrade`: installs this release on one node after another, with the cluster healthy in between. */

import { messageOf, Refusal } from "../../model/refusal.ts";
import { deploymentOf, enrolHosts } from "../steps/enrol.ts";
import { bringUpServices } from "../steps/converge.ts";
import { untilHealthy } from "../steps/health.ts";
import { writeFiles } from "../ssh/host_files.ts";
import { installFiles, installPackages } from "../steps/install.ts";
import { recordLevel, reportedLevel } from "../steps/level.ts";
import { levelObjections } from "../plan/level.ts";
import { coordinatorsOf, type Deployment, type Host } from "../plan/member.ts";
import { bystanderObjections } from "../plan/membership.ts";
import { bringUpNetworks } from "../services/networks.ts";
import { nodeStates, setDomainState } from "../steps/node_work.ts";
import { installedPackage } from "../package/install.ts";
import * as rebooting from "../steps/reboot.ts";
import { readRecord, RECORD_DIRECTORY } from "../ssh/records.ts";
import { run, succeeds } from "../ssh/remote.ts";
import { unfinishedChange } from "../plan/roster.ts";
import { findCluster, OPENING_PATIENCE_MS } from "../steps/running_cluster.ts";
import { beforeAnyChange, refuseIfAny, type Session } from "../steps/session.ts";
import { inParallel } from "../ssh/waiting.ts";
import { type Progress, progressSchema, upgradeOrder } from "../plan/upgrade.ts";

const PROGRESS_PATH = `${RECORD_DIRECTORY}/upgrade.json`;

export interface UpgradeOptions {
  reboot: boolean;
  /** Before each reboot. */
  updateSystem: boolean;
  allowDowngrade: boolean;
  /** How long the cluster may take to be healthy again after a step. */
  patienceMs: number;
}

async function readProgress(deployment: Deployment): Promise<Progress> {
  const read = ({ remote }: Host) => readRecord(remote, PROGRESS_PATH, progressSchema);
  const copies = (await inParallel(coordinatorsOf(deployment), read)).flatMap((copy) => copy ?? []);
  return copies.sort((a, b) => b.revision - a.revision)[0] ?? { version: 1, revision: 0, rebooted: [] };
}

async function saveProgress(deployment: Deployment, progress: Progress): Promise<void> {
  progress.revision++;
  const file = { path: PROGRESS_PATH, content: `${JSON.stringify(progress)}\n` };
  await inParallel(coordinatorsOf(deployment), ({ remote }) => writeFiles(remote, [file]));
}

async function whyOlder({ program }: Session, { name, remote }: Host): Promise<string[]> {
  const { version } = await installedPackage(remote, program);
  if (!version || !await succeeds(remote, ["dpkg", "--compare-versions", version, "gt", program.version])) return [];
  return [`${name} has pvc ${version}, and this is ${program.version}; to go back to it, give --allow-downgrade`];
}

async function examine(session: Session, { reboot, allowDowngrade }: UpgradeOptions) {
  const { surveys, secrets, nodes } = await findCluster(session);
  refuseIfAny([...unfinishedChange(secrets), ...bystanderObjections(secrets, nodes, [])]);
  const deployment = deploymentOf(session, surveys, secrets);
  if (allowDowngrade) refuseIfAny(levelObjections(await reportedLevel(deployment)));
  else refuseIfAny((await inParallel(deployment.members, (host) => whyOlder(session, host))).flat());
  const progress = await readProgress(deployment);
  if (reboot) {
    const own = (await Deno.readTextFile(rebooting.BOOT_ID_PATH).catch(() => "")).trim();
    const isOneOfThem = (await inParallel(deployment.members, rebooting.bootIdOf)).includes(own);
    refuseIfAny(isOneOfThem ? ["This machine is one of the nodes; with --reboot, run it from another"] : []);
  }
  // The node that a run stopped at may be what is wrong, and this release may be its cure.
  if (progress.current) return { surveys, secrets, progress };
  await untilHealthy(deployment, OPENING_PATIENCE_MS);
  for (const host of reboot ? deployment.members : []) refuseIfAny(await rebooting.whyNotReboot(deployment, host));
  return { surveys, secrets, progress };
}

/** Only this host has new files, so only its services restart. Whether it may go back a release is settled by now. */
async function install({ program, report }: Session, deployment: Deployment, host: Host): Promise<void> {
  await installPackages(host.remote, report);
  await installFiles(deployment, host, program, { allowDowngrade: true });
  await recordLevel(deployment, program);
  const quiet = { ...deployment, report: (line: string) => line.startsWith(`${host.name}: `) && report(line) };
  await bringUpNetworks(quiet);
  await bringUpServices(quiet);
}

async function upgradeNode(session: Session, all: Deployment, host: Host, progress: Progress, options: UpgradeOptions) {
  const { name } = host;
  // Another coordinator asks the questions, since this one is going away.
  const deployment = { ...all, first: coordinatorsOf(all).find((other) => other !== host) ?? host };
  const healthy = () => untilHealthy(deployment, options.patienceMs);
  const isResumed = progress.current?.name === name;
  if (!progress.current) {
    const wasReady = (await nodeStates(deployment)).some((node) => node.name === name && node.domain_state === "ready");
    progress.current = { name, wasReady };
    await saveProgress(deployment, progress);
  }
  const { current } = progress;
  await install(session, deployment, host);
  await healthy();
  const isDue = options.reboot && !progress.rebooted.includes(name);
  const bootId = await rebooting.bootIdOf(host);
  if (isDue && (current.bootId ?? bootId) === bootId) {
    await rebooting.emptyNode(deployment, host);
    if (options.updateSystem) {
      await rebooting.updateSystem(deployment, host);
      await healthy();
    }
    await rebooting.untilOsdsCanStop(deployment, host);
    await rebooting.setNoOut(deployment, host, true);
    current.bootId = bootId;
    await saveProgress(deployment, progress);
    await rebooting.reboot(deployment, host, bootId);
    await healthy();
  } else if (options.reboot) session.report(`${name}: an earlier run has rebooted it`);
  if (isDue || isResumed) {
    await rebooting.setNoOut(deployment, host, false);
    if (current.wasReady) await setDomainState(deployment, name, "ready");
  }
  if (isDue) progress.rebooted.push(name);
  progress.current = undefined;
  await saveProgress(deployment, progress);
}

export async function upgradeCluster(session: Session, options: UpgradeOptions): Promise<void> {
  const { file, program, report } = session;
  const { surveys, secrets, progress } = await beforeAnyChange(
    `upgrade "${file.name}"`,
    () => examine(session, options),
  );
  const deployment = await enrolHosts(session, surveys, secrets);
  // The node may have been removed since.
  if (!deployment.members.some(({ name }) => name === progress.current?.name)) progress.current = undefined;
  const states = await nodeStates(deployment).catch(() => []);
  const primary = states.find((node) => node.coordinator_state === "primary")?.name;
  const order = upgradeOrder(deployment.members, primary, progress);
  for (const [index, host] of order.entries()) {
    report(`Upgrading ${host.name} (${index + 1} of ${order.length})`);
    await upgradeNode(session, deployment, host, progress, options).catch((error) => {
      const next = "Mend that, then run the same command: it goes on from there.";
      throw new Refusal("failed", `The upgrade stopped at ${host.name}: ${messageOf(error)}\n${next}`);
    });
  }
  await inParallel(coordinatorsOf(deployment), ({ remote }) => run(remote, ["rm", "-f", PROGRESS_PATH]));
  report(`Every node runs pvc ${program.version}${options.reboot ? ", and has been rebooted" : ""}.`);
}
