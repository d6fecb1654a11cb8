/** Decides from the surveys of all hosts whether bootstrap may go on. */

import type { ClusterFile } from "../../model/config/cluster_file.ts";
import { levelObjections } from "./level.ts";
import { coordinatorNames, newestSecrets, unfinishedChange } from "./roster.ts";
import type { Survey } from "../steps/survey.ts";

/** Beyond this, a new certificate is not yet valid on the slower host. */
const CLOCK_TOLERANCE_MS = 10_000;

function membershipProblem(file: ClusterFile, all: readonly Survey[], survey: Survey): string | undefined {
  const secrets = newestSecrets(all);
  const mark = survey.secrets ?? survey.record;
  if (mark && mark.cluster !== file.name) return `it belongs to the cluster "${mark.cluster}", not "${file.name}"`;
  if (mark && !secrets) return "it belongs to a cluster whose coordinators are not in this file";
  if ([survey.secrets, survey.record].some((own) => own && own.fsid !== secrets?.fsid)) {
    return `it belongs to another cluster that is also called "${file.name}"`;
  }
  const offsetMs = Math.abs(survey.clockAheadMs - (all[0] ?? survey).clockAheadMs);
  if (!survey.record && offsetMs > CLOCK_TOLERANCE_MS) {
    return `its clock is ${Math.round(offsetMs / 1000)} s from that of ${all[0]?.member.name}; set both clocks`;
  }
}

function storageProblems(file: ClusterFile, surveys: readonly Survey[]): string[] {
  const secrets = newestSecrets(surveys);
  // Until a node has joined, a mistyped fsid may be corrected.
  const isCorrection = secrets?.externalFsid && file.external_ceph && !surveys.some(({ record }) => record?.joined);
  if (!secrets || isCorrection || secrets.externalFsid === file.external_ceph?.fsid) return [];
  const place = secrets.externalFsid ? `the external Ceph ${secrets.externalFsid}` : "the cluster's own Ceph";
  return [`The volumes are on ${place}, and external_ceph cannot change that`];
}

/** Every reason why no command may work on these hosts, one to a line. */
export function hostObjections(file: ClusterFile, surveys: readonly Survey[]): string[] {
  const lines = surveys.flatMap((survey) => {
    const problems = survey.problems.length > 0 ? survey.problems : [membershipProblem(file, surveys, survey) ?? []];
    return problems.flat().map((problem) => `${survey.member.name}: ${problem}`);
  });
  return [...lines, ...storageProblems(file, surveys), ...levelObjections(newestSecrets(surveys)?.level)];
}

/** Bootstrap's own reasons too: it changes no list of coordinators. */
export function objections(file: ClusterFile, surveys: readonly Survey[]): string[] {
  const lines = hostObjections(file, surveys);
  const secrets = newestSecrets(surveys);
  if (!secrets) return lines;
  const isRunning = surveys.some(({ record }) => record?.joined);
  for (const { member: { name, isCoordinator }, record, problems } of surveys) {
    if (secrets.removed?.includes(name)) {
      lines.push(`${name}: it was removed; take it out of the file, or bring it back with "pvc node add"`);
    } else if (!record && isCoordinator && isRunning && problems.length === 0) {
      // Empty coordinators could outvote the one that still has the data.
      lines.push(`${name}: it is bare; a coordinator joins a running cluster by "pvc node add"`);
    }
  }
  const present = coordinatorNames(secrets).sort().join(", ");
  const wanted = surveys.filter(({ member }) => member.isCoordinator).map(({ member }) => member.name).sort().join(
    ", ",
  );
  if (present !== wanted) {
    lines.push(`The coordinators are ${present}, and become ${wanted} only by "pvc node add" and "pvc node remove"`);
  }
  return [...lines, ...unfinishedChange(secrets)];
}
