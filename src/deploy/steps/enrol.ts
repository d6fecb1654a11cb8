/** Marks hosts as the cluster's, and keeps its secrets on the coordinators. */

import { syncFiles } from "../ssh/host_files.ts";
import { coordinatorsOf, type Deployment, type Setup } from "../plan/member.ts";
import { type HostRecord, recordText, saveHostRecord, type Secrets, SECRETS_PATH } from "../ssh/records.ts";
import type { Remote } from "../ssh/remote.ts";
import { currentCertificates } from "./secrets.ts";
import type { Session } from "./session.ts";
import { inParallel } from "../ssh/waiting.ts";
import type { Survey } from "./survey.ts";

export async function saveSecrets(coordinators: readonly { remote: Remote }[], secrets: Secrets): Promise<void> {
  const file = { path: SECRETS_PATH, content: recordText(secrets), mode: "600" };
  await inParallel(coordinators, ({ remote }) => syncFiles(remote, [file]));
}

async function enrolHost(setup: Setup, signer: Remote, survey: Survey, renew: boolean): Promise<void> {
  const { member, remote, record: old } = survey;
  const base: HostRecord = old ?? {
    version: 1,
    cluster: setup.file.name,
    fsid: setup.secrets.fsid,
    addresses: member.addresses,
    hostUuid: crypto.randomUUID(),
    certificates: {},
    osdFiles: {},
    joined: false,
  };
  const certificates = await currentCertificates(signer, setup, member, renew ? {} : base.certificates);
  const record = { ...base, certificates };
  if (JSON.stringify(record) !== JSON.stringify(old)) await saveHostRecord(remote, record);
  survey.record = record;
}

/** The hosts that are the cluster's already, as they are. It changes nothing. */
export function deploymentOf({ file, report }: Session, surveys: readonly Survey[], secrets: Secrets): Deployment {
  const members = surveys.flatMap(({ member, remote, record }) => record ? [{ ...member, remote, record }] : []);
  const coordinators = coordinatorsOf({ members });
  const first = coordinators.find(({ record }) => record.joined) ?? coordinators[0]!;
  return { file, secrets, members, first, report };
}

/** The secrets reach every coordinator before anything that depends on them is written anywhere. */
export async function enrolHosts(
  session: Session,
  surveys: readonly Survey[],
  secrets: Secrets,
  { renewCertificates = false } = {},
): Promise<Deployment> {
  const coordinators = surveys.filter(({ member }) => member.isCoordinator);
  // Those that run come first: a new one must never be alone in knowing of a change.
  await saveSecrets(coordinators.filter(({ record }) => record?.joined), secrets);
  await saveSecrets(coordinators.filter(({ record }) => !record?.joined), secrets);
  const setup = { file: session.file, secrets, members: surveys.map(({ member }) => member) };
  // One host at a time: sshd allows only ten commands at once on the signer's connection.
  for (const survey of surveys) await enrolHost(setup, coordinators[0]!.remote, survey, renewCertificates);
  return deploymentOf(session, surveys, secrets);
}
