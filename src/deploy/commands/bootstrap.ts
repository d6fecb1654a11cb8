/**
 * Turns bare Debian hosts into a cluster. A second run finishes an interrupted one, applies a changed file or
 * executable, or does nothing.
 */

import { enrolHosts } from "../steps/enrol.ts";
import { bringUpServices, prepareHosts } from "../steps/converge.ts";
import { installPackages } from "../steps/install.ts";
import type { Deployment } from "../plan/member.ts";
import { newestSecrets } from "../plan/roster.ts";
import { newSecrets } from "../steps/secrets.ts";
import { beforeAnyChange, refuseIfAny, type Session, surveyHosts } from "../steps/session.ts";
import { inParallel } from "../ssh/waiting.ts";
import { objections } from "../plan/verdict.ts";

export async function bootstrapCluster(session: Session): Promise<Deployment> {
  const { file, program, report } = session;
  const surveys = await beforeAnyChange(`bootstrap "${file.name}"`, async () => {
    const surveys = await surveyHosts(session);
    refuseIfAny(objections(file, surveys));
    return surveys;
  });
  await inParallel(surveys, ({ remote }) => installPackages(remote, report));
  const signer = surveys.find(({ member }) => member.isCoordinator)!.remote;
  const secrets = newestSecrets(surveys) ?? await newSecrets(signer, file);
  const deployment = await enrolHosts(session, surveys, { ...secrets, externalFsid: file.external_ceph?.fsid });
  await prepareHosts(deployment, program);
  await bringUpServices(deployment);
  return deployment;
}
