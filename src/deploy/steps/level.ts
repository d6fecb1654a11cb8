/** The cluster's level, as the hosts remember it and as the cluster itself says. */

import type { DebianPackage } from "../package/deb.ts";
import { installedPackage } from "../package/install.ts";
import { raisedLevel } from "../plan/level.ts";
import { coordinatorsOf, type Deployment } from "../plan/member.ts";
import { inParallel } from "../ssh/waiting.ts";
import { apiOn } from "./api_calls.ts";
import { saveSecrets } from "./enrol.ts";

/** Comes between installing the package and restarting the daemons, since the last restart raises the level. */
export async function recordLevel(deployment: Deployment, program: DebianPackage): Promise<void> {
  const installed = await inParallel(deployment.members, ({ remote }) => installedPackage(remote, program));
  const secrets = raisedLevel(deployment.secrets, installed.map(({ version }) => version));
  if (!secrets) return;
  await saveSecrets(coordinatorsOf(deployment), secrets);
  deployment.secrets = secrets;
}

/** It is ahead of the hosts' record if the packages were installed by hand. 1 if no API says. */
export async function reportedLevel(deployment: Deployment): Promise<number> {
  const levels = await inParallel(coordinatorsOf(deployment), async (host) => {
    const status: object = await apiOn(deployment, host).call("status.get").catch(() => ({}));
    return "level" in status && typeof status.level === "number" ? status.level : 1;
  });
  return Math.max(...levels);
}
