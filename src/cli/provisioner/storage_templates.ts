/** `pvc provisioner template storage`. */

import type { TemplateDiskReply } from "../../protocol/replies/catalogue.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, group, repeated, wholeNumber, yesOption } from "../command.ts";
import { EntryCommands } from "./entries.ts";

/** `L=root` stands for `-L=root`, and `label=root` for `--label=root`. */
function withDashes(arg: string): string {
  return arg.startsWith("-") ? arg : `${/^.(=|$)/.test(arg) ? "-" : "--"}${arg}`;
}

function describeDisk(disk: TemplateDiskReply): string {
  const { disk_id, pool, source_volume, disk_size_gb, filesystem, filesystem_args, mountpoint } = disk;
  const volume = source_volume ? `clone of ${pool}/${source_volume}` : `${disk_size_gb}G in ${pool}`;
  return [`${disk_id}:`, volume, filesystem, filesystem_args, mountpoint && `at ${mountpoint}`].filter(Boolean).join(
    " ",
  );
}

export function addStorageTemplateCommands(template: Group, cli: Cli): void {
  const storage = group(template, "storage", "Manage templates of disks");
  const entries = new EntryCommands(storage, cli, {
    words: "template storage",
    noun: "storage template",
    sample: "root20",
  });

  entries.command("add", "Add a storage template, with no disks yet")
    .action(async (name) => cli.report(await cli.api.call("provisioner.storage-template.add", { name })));
  entries.addRemove((template) => cli.api.call("provisioner.storage-template.remove", { template }));
  entries.addList((filter) => cli.api.list("provisioner.storage-template.list", filter), {
    Disks: (row) => row.disks.map(describeDisk).join(", "),
  });

  const disks = group(storage, "disk", "Manage a storage template's disks");
  const diskCommand = (verb: string, summary: string, rest = "") =>
    command(disks, verb, summary, `pvc provisioner template storage disk ${verb} root20 sda${rest}`)
      .argument("<name>", "the template")
      .argument("<disk>", "the guest's name for it, such as sda or vda");
  diskCommand("add", "Add a blank, formatted or cloned disk", " --pool vms --size 20 -f ext4 --fsarg L=root -m /")
    .requiredOption("-p, --pool <pool>", "the pool of its volume")
    .option("-i, --source-volume <volume>", "clone this volume of that pool, in place of a size")
    .option("-s, --size <gib>", "its size in GiB", wholeNumber(1))
    .option("-f, --filesystem <type>", "format it, as ext4, xfs or swap, say")
    .option("--fsarg <argument>", "for mkfs, with no dashes, such as L=root; repeat it for more", repeated)
    .option("-m, --mountpoint <path>", "where a script finds it mounted")
    .action(async (name, disk, { pool, sourceVolume, size, filesystem, fsarg, mountpoint }) => {
      const volume = { pool, source_volume: sourceVolume, disk_size: size };
      const params = { ...volume, filesystem, filesystem_arg: fsarg?.map(withDashes), mountpoint };
      cli.report(
        await cli.api.call("provisioner.storage-template.disk.add-by-path", {
          template: name,
          disk_id: disk,
          ...params,
        }),
      );
    });
  diskCommand("remove", "Remove a disk from the template")
    .addOption(yesOption())
    .action(async (name, disk, { yes }) => {
      await cli.confirm(`Remove the disk ${disk} from the storage template "${name}"?`, yes);
      cli.report(await cli.api.call("provisioner.storage-template.disk.remove", { template: name, disk_id: disk }));
    });
}
