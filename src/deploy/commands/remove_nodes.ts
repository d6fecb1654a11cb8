/** `pvc node remove`: takes running or dead nodes out of the cluster. It never takes an OSD or a running VM with them. */

import { apiOf, obstacleIn } from "../steps/api_calls.ts";
import { deploymentOf, enrolHosts, saveSecrets } from "../steps/enrol.ts";
import { bringUpServices, prepareHosts } from "../steps/converge.ts";
import { applySharedSettings } from "../services/database.ts";
import { reshapeEnsemble } from "../services/ensemble.ts";
import { cephCommand } from "../services/external_ceph.ts";
import { untilHealthy } from "../steps/health.ts";
import { coordinatorsOf, type Deployment, membersOf } from "../plan/member.ts";
import { evenCountAdvice, removalObjections, removalSteps, unknownNames } from "../plan/membership.ts";
import { handOver, nodeStates, osdsOn, setDomainState, whyFlushStopsVms } from "../steps/node_work.ts";
import type { Secrets } from "../ssh/records.ts";
import { run } from "../ssh/remote.ts";
import { eraseMembership, stopDaemons, stopMonitor } from "../steps/retire_host.ts";
import { revised, withRemoved } from "../plan/roster.ts";
import { findCluster, type Found, OPENING_PATIENCE_MS, requireSameRelease } from "../steps/running_cluster.ts";
import { beforeAnyChange, refuseIfAny, type Session } from "../steps/session.ts";
import { waitFor } from "../ssh/waiting.ts";
import type { Survey } from "../steps/survey.ts";

const without = (surveys: Survey[], names: string[]) => surveys.filter(({ member }) => !names.includes(member.name));

async function whyNotRemove(staying: Deployment, names: string[], areDead: boolean): Promise<string[]> {
  const reasons = (await osdsOn(staying, names)).map(({ id, host }) =>
    `${host} has osd.${id}; move its data away with "pvc storage osd remove ${id}${areDead ? " --force" : ""}"`
  );
  for (const { name, daemon_state, domains_count } of await nodeStates(staying)) {
    if (!names.includes(name)) continue;
    if (!areDead) reasons.push(...daemon_state === "run" ? await whyFlushStopsVms(staying, name) : []);
    else if (daemon_state === "run") reasons.push(`${name} runs; leave out --dead, or "pvc node fence ${name}" first`);
    else if (domains_count > 0) reasons.push(`${name} may still run VMs; recover them with "pvc node fence ${name}"`);
  }
  return reasons;
}

async function examine(session: Session, names: string[], areDead: boolean): Promise<Found> {
  refuseIfAny(unknownNames(session.file, names));
  const members = membersOf(session.file).flatMap((member) => {
    if (!names.includes(member.name)) return member;
    // While it waits for its turn, its emptied disks must not be made into OSDs again.
    return areDead ? [] : { ...member, node: { ...member.node, disks: [] } };
  });
  refuseIfAny(members.some(({ isCoordinator }) => isCoordinator) ? [] : ["A cluster needs a coordinator"]);
  const found = await findCluster(session, members);
  const { surveys, secrets, nodes } = found;
  refuseIfAny(removalObjections(secrets, nodes, names, areDead));
  await requireSameRelease(session, without(surveys, names));
  const staying = deploymentOf(session, without(surveys, names), secrets);
  // An interrupted change of coordinators may itself be what is wrong, and only going on mends that.
  if (secrets.change?.action === "remove" && names.every((name) => secrets.removed?.includes(name))) return found;
  if (!secrets.change) await untilHealthy(staying, OPENING_PATIENCE_MS, { absent: names });
  refuseIfAny(await whyNotRemove(staying, names, areDead));
  return found;
}

/** The API refuses until ZooKeeper has seen the node's daemons go. */
function forget(deployment: Deployment, name: string): Promise<void> {
  return waitFor(
    `the cluster to let ${name} go`,
    "pvc*",
    () => apiOf(deployment).find("node.forget", { node: name }).then(() => undefined, obstacleIn),
  );
}

async function leaveCeph(deployment: Deployment, name: string): Promise<void> {
  if (deployment.file.external_ceph) return;
  const commands = [["mon", "remove", name], ["auth", "del", `mgr.${name}`], ["osd", "crush", "remove", name]];
  // Each succeeds if it has been done. The first is followed by an election.
  for (const command of commands) {
    await waitFor(`"ceph ${command.join(" ")}"`, "ceph*", async () => {
      const attempt = run(deployment.first.remote, [...cephCommand(deployment), ...command]);
      return await attempt.then(() => undefined, (error) => error.message);
    });
  }
}

async function leave(session: Session, surveys: Survey[], before: Secrets, names: string[]): Promise<Secrets> {
  const staying = without(surveys, names);
  const leaver = deploymentOf(session, surveys, before).members.find(({ name }) => names.includes(name));
  const running = deploymentOf(session, staying, before);
  if (leaver && !before.removed?.includes(leaver.name)) {
    if ((await nodeStates(running)).some(({ name }) => name === leaver.name)) {
      await setDomainState(running, leaver.name, "flush");
      await handOver(running, leaver.name);
    }
  }
  const voters = names.filter((name) => before.coordinators.includes(name) || before.change?.nodes.includes(name));
  const change = voters.length > 0 ? { action: "remove" as const, nodes: voters } : before.change;
  if (leaver) await stopDaemons(leaver);
  // Before the list changes, since it is the last step that can refuse.
  for (const name of names.filter((name) => !before.removed?.includes(name))) await forget(running, name);
  const deployment = await enrolHosts(session, staying, { ...withRemoved(before, names), change });
  await prepareHosts(deployment, session.program);
  if (change) {
    await reshapeEnsemble(deployment, leaver);
    await applySharedSettings(deployment);
  }
  for (const name of names) await leaveCeph(deployment, name);
  if (leaver) await stopMonitor(leaver);
  await bringUpServices(deployment);
  if (leaver) await eraseMembership(deployment, leaver);
  const settled = revised(deployment.secrets, { change: undefined });
  await saveSecrets(coordinatorsOf(deployment), settled);
  return settled;
}

/** With `areDead`, the hosts are not contacted. */
export async function removeNodes(session: Session, names: string[], areDead: boolean): Promise<void> {
  const { report } = session;
  let { surveys, secrets } = await beforeAnyChange(
    `remove ${names.join(", ")}`,
    () => examine(session, names, areDead),
  );
  for (const step of removalSteps(secrets, names, areDead)) {
    report(`Removing ${step.join(", ")}`);
    secrets = await leave(session, surveys, secrets, step);
    surveys = without(surveys, step);
  }
  report(`Removed ${names.join(", ")}. Now delete the entries from the cluster file.`);
  if (areDead) report("A dead host still has the cluster's secrets: erase its disk before it is on the network again.");
  evenCountAdvice(secrets).forEach((line) => report(line));
}
