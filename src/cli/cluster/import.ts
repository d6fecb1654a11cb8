/** `pvc cluster import`. PVC's API is read from here, and only read, so the new cluster never needs its key. */

import { CONFIRMED } from "../../protocol/request.ts";
import { CATALOGUE_PATH, pvcBackupPaths } from "../../model/pvc_backup/tree.ts";
import { Refusal } from "../../model/refusal.ts";
import type { Cli } from "../cli.ts";
import type { ApiClient } from "../client/api_client.ts";
import { readConnections } from "../client/connection_store.ts";
import { apiUrlFrom, endpointOf, trustOf } from "../client/endpoint.ts";
import { command, type Group, yesOption } from "../command.ts";
import { readTextFile, writeSecretFile } from "../files.ts";
import { formatOption, PLAIN_FORMATS, show } from "../output/format.ts";
import { table } from "../output/table.ts";

const KEY_VARIABLE = "PVC_FROM_API_KEY";

async function pvcApi(cli: Cli, name: string): Promise<ApiClient> {
  const { terminal } = cli;
  const stored = (await readConnections(terminal)).get(name);
  const url = apiUrlFrom(name);
  const endpoint = stored
    ? await endpointOf(terminal, name, stored)
    : url && { url, apiKey: terminal.env(KEY_VARIABLE), keyVariable: KEY_VARIABLE, ...await trustOf(terminal) };
  if (!endpoint) throw new Refusal("missing", `--from needs a URL, or a connection that "pvc connection list" shows.`);
  return cli.clientOf(() => Promise.resolve(endpoint));
}

async function catalogueOf(api: ApiClient): Promise<string> {
  // First, since it alone is no 404 when empty: it proves that there is a provisioner.
  const templates = await api.call("provisioner.template.list");
  return JSON.stringify({
    ova: await api.list("provisioner.ova.list"),
    systemTemplate: templates.system_templates,
    networkTemplate: templates.network_templates,
    storageTemplate: templates.storage_templates,
    userdata: await api.list("provisioner.userdata.list"),
    script: await api.list("provisioner.script.list"),
    profile: await api.list("provisioner.profile.list"),
  });
}

async function gather(cli: Cli, file: string | undefined, from: string | undefined): Promise<string> {
  const api = from === undefined ? undefined : await pvcApi(cli, from);
  const text = file === undefined ? JSON.stringify(await api?.call("cluster.backup")) : await readTextFile(cli, file);
  const paths = pvcBackupPaths(text);
  return JSON.stringify({ ...paths, ...api && { [CATALOGUE_PATH]: await catalogueOf(api) } }, null, 2);
}

export function addImportCommand(cluster: Group, cli: Cli): void {
  command(
    cluster,
    "import",
    "Take over a PVC cluster's VMs, networks and catalogue; no VM starts or stops",
    "pvc cluster import --from old --save east.json",
    "pvc cluster import east.json --dry-run",
  )
    .argument("[file]", "PVC's cluster backup, or what --save wrote; - is standard input")
    .option(
      "--from <api>",
      `PVC's API, for the catalogue and, with no file, the backup: a connection, or a URL and ${KEY_VARIABLE}`,
    )
    .option("--save <file>", "import nothing, and keep all that is needed in this file, which only you can read")
    .option("--dry-run", "report what would come over and what would not, and change nothing")
    .option("--partial", "go on without what is refused")
    .addOption(formatOption(PLAIN_FORMATS)).addOption(yesOption())
    .action(async (file, { from, save, dryRun, partial, format, yes }) => {
      if (file === undefined && from === undefined) {
        throw new Refusal("invalid", "There is nothing to import. Give PVC's backup, or its API with --from.");
      }
      if (save !== undefined && dryRun) throw new Refusal("invalid", "--save imports nothing. Leave --dry-run out.");
      const text = await gather(cli, file, from);
      if (save !== undefined) {
        await writeSecretFile(cli, save, `${text}\n`);
        return cli.note(`Saved it in ${save}. Nothing was imported.`);
      }
      if (!dryRun) await cli.confirm("Have PVC's daemons stopped on every node, and shall pvc take over?", yes);
      const params = { cluster_data: text, dry_run: dryRun, partial, ...!dryRun && CONFIRMED };
      const report = await cli.api.call("cluster.import", params);
      const rows = table(cli.layout, report.items, {
        Kind: ({ kind }) => kind,
        Name: ({ name }) => name,
        Outcome: ({ outcome }) => outcome,
        Notes: ({ notes }) => notes.join(" "),
      });
      show(cli, format, report, { pretty: () => `${rows}\n${report.message}` });
    });
}
