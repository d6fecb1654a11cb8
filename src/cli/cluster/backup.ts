/** `pvc cluster init`, `backup` and `restore`. */

import { CONFIRMED } from "../../protocol/request.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, yesOption } from "../command.ts";
import { readTextFile, writeSecretFile } from "../files.ts";

export function addBackupCommands(cluster: Group, cli: Cli): void {
  command(cluster, "init", "Check that the cluster is empty, or erase its VMs and networks", "pvc cluster init --yes")
    .option("-o, --overwrite", "erase them; no VM may be running, and their volumes stay")
    .addOption(yesOption())
    .action(async ({ overwrite, yes }) => {
      await cli.confirm(overwrite ? "Erase every VM and network of this cluster?" : "Initialise this cluster?", yes);
      cli.report(await cli.api.call("cluster.initialize", { overwrite, ...CONFIRMED }));
    });

  command(cluster, "backup", "Save the cluster's records and catalogue, but no disk", "pvc cluster backup -f east.json")
    .option("-f, --file <file>", "write it to this file, which only you can read")
    .option("--no-catalogue", "leave out the provisioner's catalogue, for when PostgreSQL is down")
    .action(async ({ file = "-", catalogue }) => {
      const text = `${JSON.stringify(JSON.parse(await cli.api.call("cluster.backup", { catalogue })), null, 2)}\n`;
      await writeSecretFile(cli, file, text);
      if (file !== "-") cli.report({ message: `Saved the backup in ${file}.` });
    });

  command(cluster, "restore", "Restore a backup; no VM starts, stops or moves", "pvc cluster restore -f east.json")
    .requiredOption("-f, --filename <file>", "the backup; - is standard input")
    .option("--no-catalogue", "keep the provisioner's catalogue as it is")
    .addOption(yesOption())
    .action(async ({ filename, catalogue, yes }) => {
      const text = await readTextFile(cli, filename);
      await cli.confirm(`Put VMs, networks${catalogue ? " and the catalogue" : ""} back as ${filename} has them?`, yes);
      cli.report(await cli.api.call("cluster.restore", { cluster_data: text, catalogue, ...CONFIRMED }));
    });
}
