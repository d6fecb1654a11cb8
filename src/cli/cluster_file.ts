/** What the commands that talk SSH, and not HTTP, have in common: they work from the cluster file. */

import type { Cli } from "./cli.ts";
import { readTextFile } from "./files.ts";

export const CLUSTER_FILE = "the cluster file (YAML)";

export const loadDeploy = () => import("../deploy/commands/from_file.ts");

export async function fromClusterFile(cli: Cli, path: string) {
  const text = await readTextFile(cli, path);
  return (await loadDeploy()).clusterFileCommands(text, path, (line) => cli.print(line));
}
