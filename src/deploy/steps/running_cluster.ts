/** The checks with which every command on an existing cluster begins. They change nothing. */

import { Refusal } from "../../model/refusal.ts";
import type { Member } from "../plan/member.ts";
import type { Candidate } from "../plan/membership.ts";
import { installedPackage } from "../package/install.ts";
import type { Secrets } from "../ssh/records.ts";
import { newestSecrets } from "../plan/roster.ts";
import { refuseIfAny, type Session, surveyHosts } from "./session.ts";
import { inParallel } from "../ssh/waiting.ts";
import type { Survey } from "./survey.ts";
import { hostObjections } from "../plan/verdict.ts";

/** How long a cluster may take to be healthy before a command begins. It covers an election or a restart. */
export const OPENING_PATIENCE_MS = 30_000;

export interface Found {
  surveys: Survey[];
  secrets: Secrets;
  nodes: Candidate[];
}

export async function findCluster(session: Session, members?: Member[]): Promise<Found> {
  const surveys = await surveyHosts(session, members);
  refuseIfAny(hostObjections(session.file, surveys));
  const secrets = newestSecrets(surveys);
  if (!secrets || !surveys.some(({ member, record }) => member.isCoordinator && record?.joined)) {
    throw new Refusal("invalid", 'These hosts are no cluster yet; run "pvc cluster bootstrap" first');
  }
  const nodes = surveys.map(({ member: { name, isCoordinator }, record }) => (
    { name, isCoordinator, hasJoined: record?.joined ?? false }
  ));
  return { surveys, secrets, nodes };
}

/** These commands install the release that they are, which must not upgrade a cluster by the way. */
export async function requireSameRelease({ program }: Session, surveys: readonly Survey[]): Promise<void> {
  const reasons = await inParallel(surveys.filter(({ record }) => record?.joined), async ({ remote }) => {
    const { version = program.version } = await installedPackage(remote, program);
    const fix = 'use that release, or run "pvc cluster upgrade" first';
    return version === program.version
      ? []
      : `${remote.name} has pvc ${version}, and this is ${program.version}; ${fix}`;
  });
  refuseIfAny(reasons.flat());
}
