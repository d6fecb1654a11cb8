/** `pvc provisioner ova`. */

import type { Cli } from "../cli.ts";
import { fileContent } from "../client/upload.ts";
import { type Group, group, OVERFILL } from "../command.ts";
import { sendFile } from "../send_file.ts";
import { EntryCommands } from "./entries.ts";

export function addOvaCommands(provisioner: Group, cli: Cli): void {
  const ovas = new EntryCommands(group(provisioner, "ova", "Manage appliances from VMware and VirtualBox"), cli, {
    words: "ova",
    noun: "OVA",
    sample: "appliance",
  });

  ovas.command("upload", "Upload an OVA, which makes a profile of the same name", "appliance.ova --pool vms")
    .argument("<file>", "the .ova file")
    .requiredOption("-p, --pool <pool>", "the pool for its disks")
    .option("--force", OVERFILL)
    .action(async (name, file, { pool, force }) => {
      const content = await fileContent(file);
      const args = { ova: name, pool, force, ova_size: content.totalBytes };
      cli.report(
        await sendFile(cli, content, (upload) => cli.api.call("provisioner.ova.upload-by-path", args, upload)),
      );
    });
  ovas.addRemove((ova) => cli.api.call("provisioner.ova.remove", { ova }));
  ovas.addList((filter) => cli.api.list("provisioner.ova.list", filter), {
    Disks: ({ volumes }) =>
      volumes.map((one) => `${one.disk_id}: ${one.pool}/${one.volume_name} (${one.disk_size_gb}G)`).join(", "),
  });
}
