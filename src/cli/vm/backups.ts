/** `pvc vm backup` and `pvc vm autobackup`. */

import { Option } from "@commander-js/extra-typings";
import type { Cli } from "../cli.ts";
import { type Group, group, noWaitOption, waitOption } from "../command.ts";
import { followTask, followToAnswer } from "../follow_task.ts";
import { roundCommand, runRound } from "./rounds.ts";
import { vmCommand } from "./subject.ts";

export function addBackupCommands(parent: Group, cli: Cli): void {
  const backup = group(parent, "backup", "Back up a VM to files, and restore it");
  const storedCommand = (name: string, summary: string) =>
    vmCommand(backup, name, summary, `pvc vm backup ${name} web1 20260105100000 /srv/backups`)
      .argument("<date>", "the backup's date, which names its directory")
      .argument("<path>", "the directory on the primary that it was made in");

  vmCommand(backup, "create", "Back up a VM", "pvc vm backup create web1 /srv/backups --retain-snapshot")
    .argument("<path>", "a directory on the primary")
    .option("-i, --incremental <date>", "write only the changes since this backup")
    .option("-r, --retain-snapshot", "keep the snapshot, so that later backups can be increments of this one")
    .action(async (vm, backup_path, { incremental: incremental_parent, retainSnapshot: retain_snapshot }) => {
      await followToAnswer(
        cli,
        await cli.api.call("vm.backup.create", { vm, backup_path, incremental_parent, retain_snapshot, wait: false }),
      );
    });

  storedCommand("restore", "Make a VM from a backup, and start it")
    .option("-r, --retain-snapshot", "keep the snapshot, for later increments (default)")
    .addOption(new Option("-R, --remove-snapshot", "do not keep it").conflicts("retainSnapshot"))
    .action(async (vm, backup_datestring, backup_path, { removeSnapshot }) => {
      const params = { backup_path, backup_datestring, retain_snapshot: !removeSnapshot, wait: false };
      await followToAnswer(cli, await cli.api.call("vm.backup.restore", { vm, ...params }));
    });

  storedCommand("remove", "Remove a backup and its snapshot").action(async (vm, backup_datestring, backup_path) => {
    await followToAnswer(
      cli,
      await cli.api.call("vm.backup.remove", { vm, backup_path, backup_datestring, wait: false }),
    );
  });

  storedCommand("verify", "Read a backup or an export, and those that it needs, and check them")
    .addOption(waitOption()).addOption(noWaitOption())
    .action(async (vm, backup_datestring, backup_path, { wait }) => {
      const params = { backup_path, backup_datestring };
      await followTask(cli, await cli.api.call("vm.backup.verify", { vm, ...params }), wait);
    });

  roundCommand(parent, "autobackup", "Back up the VMs that the config selects")
    .option("--force-full", "make full backups, whatever the schedule")
    .action((options) =>
      runRound(cli, options, (mail) => cli.api.call("vm.autobackup", { force_full: options.forceFull, ...mail }))
    );
}
