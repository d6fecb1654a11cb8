/** `pvc node add`: new hypervisors, new coordinators, and nodes that were installed anew under their old names. */

import { deploymentOf, enrolHosts, saveSecrets } from "../steps/enrol.ts";
import { bringUpServices, prepareHosts } from "../steps/converge.ts";
import { applySharedSettings } from "../services/database.ts";
import { reshapeEnsemble } from "../services/ensemble.ts";
import { cephCommand } from "../services/external_ceph.ts";
import { untilHealthy } from "../steps/health.ts";
import { installPackages } from "../steps/install.ts";
import { coordinatorsOf, type Deployment } from "../plan/member.ts";
import {
  additionObjections,
  additionSteps,
  evenCountAdvice,
  replacementObjections,
  unknownNames,
} from "../plan/membership.ts";
import { nodeStates, osdsOn } from "../steps/node_work.ts";
import type { Secrets } from "../ssh/records.ts";
import { run } from "../ssh/remote.ts";
import { revised, withJoined } from "../plan/roster.ts";
import { findCluster, type Found, OPENING_PATIENCE_MS, requireSameRelease } from "../steps/running_cluster.ts";
import { beforeAnyChange, refuseIfAny, type Session } from "../steps/session.ts";
import { inParallel } from "../ssh/waiting.ts";
import type { Survey } from "../steps/survey.ts";

async function examine(session: Session, names: string[]): Promise<Found & { running: Deployment; bare: string[] }> {
  refuseIfAny(unknownNames(session.file, names));
  const found = await findCluster(session);
  const { surveys, secrets, nodes } = found;
  refuseIfAny(additionObjections(secrets, nodes, names));
  await requireSameRelease(session, surveys);
  const running = deploymentOf(session, surveys.filter(({ member }) => !names.includes(member.name)), secrets);
  refuseIfAny(running.first ? [] : ["Every coordinator is named; name only the nodes that are to join"]);
  // An interrupted change of coordinators may itself be what is wrong, and only going on mends that.
  if (!secrets.change) await untilHealthy(running, OPENING_PATIENCE_MS, { absent: names });
  const bare = surveys.filter(({ record }) => !record).map(({ member }) => member.name);
  if (bare.length > 0) refuseIfAny(replacementObjections(await nodeStates(running), bare));
  return { ...found, running, bare };
}

/** A node that was removed after a fence has left its address blocklisted. One that is still fenced has to stay so. */
async function unblock(running: Deployment, surveys: Survey[]): Promise<void> {
  const registered = (await nodeStates(running)).map(({ name }) => name);
  for (const { member: { name, addresses } } of surveys.filter(({ member }) => !registered.includes(member.name))) {
    await run(running.first.remote, [...cephCommand(running), "osd", "blocklist", "rm", `${addresses.storage}:0/0`])
      .catch((error) => Promise.reject(new Error(`Cannot make sure that Ceph admits ${name}: ${error.message}`)));
  }
}

async function join(session: Session, surveys: Survey[], before: Secrets, names: string[]): Promise<Secrets> {
  const voters = surveys.filter(({ member }) => member.isCoordinator && names.includes(member.name))
    .map(({ member }) => member.name);
  const isNew = voters.filter((name) => !before.coordinators.includes(name));
  const change = isNew.length > 0 ? { action: "add" as const, nodes: isNew } : before.change;
  const deployment = await enrolHosts(session, surveys, { ...withJoined(before, names, voters), change });
  await prepareHosts(deployment, session.program);
  if (change) {
    await reshapeEnsemble(deployment);
    await applySharedSettings(deployment);
  }
  await bringUpServices(deployment);
  const settled = revised(deployment.secrets, { change: undefined });
  await saveSecrets(coordinatorsOf(deployment), settled);
  return settled;
}

export async function addNodes(session: Session, names: string[]): Promise<void> {
  const { report } = session;
  const found = await beforeAnyChange(`add ${names.join(", ")}`, () => examine(session, names));
  const { surveys, nodes, running, bare } = found;
  const named = surveys.filter(({ member }) => names.includes(member.name));
  const lostOsds = await osdsOn(running, bare);
  await inParallel(named, ({ remote }) => installPackages(remote, report));
  if (bare.length > 0) await unblock(running, named);

  let { secrets } = found;
  const steps = additionSteps(secrets, nodes, names);
  for (const [index, step] of steps.entries()) {
    report(`Adding ${step.join(", ")}`);
    const later = steps.slice(index + 1).flat();
    // A hypervisor that waits for its turn to become a coordinator is a hypervisor still.
    const present = surveys.flatMap((survey) => {
      if (!later.includes(survey.member.name)) return survey;
      return survey.record?.joined ? { ...survey, member: { ...survey.member, isCoordinator: false } } : [];
    });
    secrets = await join(session, present, secrets, step);
  }
  for (const { id, host } of lostOsds) {
    report(`osd.${id} was on the former ${host}. If its disk is lost, run "pvc storage osd remove ${id} --force".`);
  }
  [`Added ${names.join(", ")}.`, ...evenCountAdvice(secrets)].forEach((line) => report(line));
}
