/** The commands that work from a cluster file, as the CLI calls them. */

import { resolve } from "node:path";
import { changingClusterFileSchema, type ClusterFile, clusterFileSchema } from "../../model/config/cluster_file.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { parseYamlFile } from "../../model/text/yaml_file.ts";
import { addNodes } from "./add_nodes.ts";
import { apiToken, apiUrl } from "../steps/api_calls.ts";
import { bootstrapCluster } from "./bootstrap.ts";
import { checkHosts } from "./check.ts";
import example from "./example_cluster.yaml" with { type: "text" };
import type { Deployment } from "../plan/member.ts";
import { ownPackage } from "../package/own.ts";
import { quoteForShell } from "../ssh/remote.ts";
import { removeNodes } from "./remove_nodes.ts";
import { renewCertificates } from "./renew_certificates.ts";
import { openSession, type Session } from "../steps/session.ts";
import { upgradeCluster, type UpgradeOptions } from "./upgrade.ts";

export const EXAMPLE_FILE = example;

async function save(directory: string, name: string, text: string): Promise<string> {
  try {
    await Deno.mkdir(directory, { recursive: true, mode: 0o700 });
    await Deno.writeTextFile(`${directory}/${name}`, text, { mode: 0o600 });
    return quoteForShell([`${directory}/${name}`]);
  } catch (error) {
    const fix = "Run bootstrap again with another --access-dir.";
    throw new Refusal("failed", `The cluster is up, but its ${name} cannot be saved: ${messageOf(error)}\n${fix}`);
  }
}

/** The instructions for connecting name the token's file, so that the token stays out of logs. */
async function saveAccess(deployment: Deployment, accessDirectory: string | undefined): Promise<void> {
  const { file, first, secrets, report } = deployment;
  const directory = resolve(accessDirectory ?? `${file.name}-access`);
  report([
    `The cluster ${file.name} is up. On a coordinator, pvc works as it is. From elsewhere:`,
    `  export PVC_URL=${apiUrl(deployment, first, "outside")}`,
    `  export PVC_API_KEY="$(cat ${await save(directory, "api-token", `${apiToken(deployment, first)}\n`)})"`,
    `  export PVC_CA_FILE=${await save(directory, "ca.pem", secrets.authority.certificate)}`,
  ].join("\n"));
}

/** `source` names the file in errors. */
export function clusterFileCommands(text: string, source: string, report: (line: string) => void) {
  const strictly = (): ClusterFile => parseYamlFile(text, source, clusterFileSchema);
  const changing = (): ClusterFile => parseYamlFile(text, source, changingClusterFileSchema);
  async function on(file: ClusterFile, work: (session: Session) => Promise<void>): Promise<void> {
    await using session = await openSession({ file, program: await ownPackage(), report });
    await work(session);
  }
  return {
    check: () => on(strictly(), checkHosts),
    bootstrap: (accessDirectory?: string) =>
      on(strictly(), async (session) => saveAccess(await bootstrapCluster(session), accessDirectory)),
    renewCertificates: (accessDirectory?: string) =>
      on(changing(), async (session) => saveAccess(await renewCertificates(session), accessDirectory)),
    add: (names: string[]) => on(changing(), (session) => addNodes(session, [...new Set(names)])),
    remove: (names: string[], areDead: boolean) =>
      on(changing(), (session) => removeNodes(session, [...new Set(names)], areDead)),
    upgrade: (options: UpgradeOptions) => on(changing(), (session) => upgradeCluster(session, options)),
  };
}
