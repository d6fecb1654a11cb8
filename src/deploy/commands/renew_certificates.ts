/** `pvc cluster certs renew`. It asks nothing of the API, so it also works once the certificates have expired. */

import { X509Certificate } from "node:crypto";
import { enrolHosts } from "../steps/enrol.ts";
import { bringUpServices, prepareHosts } from "../steps/converge.ts";
import type { Deployment } from "../plan/member.ts";
import { bystanderObjections } from "../plan/membership.ts";
import { revised, unfinishedChange } from "../plan/roster.ts";
import { findCluster, requireSameRelease } from "../steps/running_cluster.ts";
import { currentAuthority, keyPairFor } from "../steps/secrets.ts";
import { beforeAnyChange, refuseIfAny, type Session } from "../steps/session.ts";

export async function renewCertificates(session: Session): Promise<Deployment> {
  const { surveys, secrets } = await beforeAnyChange("renew the certificates", async () => {
    const found = await findCluster(session);
    refuseIfAny([...unfinishedChange(found.secrets), ...bystanderObjections(found.secrets, found.nodes, [])]);
    await requireSameRelease(session, found.surveys);
    return found;
  });
  const signer = surveys.find(({ member }) => member.isCoordinator)!.remote;
  const authority = await currentAuthority(signer, secrets.authority);
  const renewed = authority === secrets.authority ? secrets : revised(secrets, { authority });
  const deployment = await enrolHosts(session, surveys, renewed, { renewCertificates: true });
  await prepareHosts(deployment, session.program);
  await bringUpServices(deployment);
  const { validTo } = new X509Certificate(keyPairFor(deployment.first.record, "libvirt").certificate);
  session.report(
    `Every node has new keys and certificates, valid until ${new Date(validTo).toISOString().slice(0, 10)}.`,
  );
  if (renewed !== secrets) session.report("The CA's certificate is renewed too: give clients the new ca.pem.");
  return deployment;
}
