/** `pvc vm snapshot`. */

import { Option } from "@commander-js/extra-typings";
import type { TaskAccepted } from "../../protocol/replies/task.ts";
import type { Cli } from "../cli.ts";
import { type Group, group, noWaitOption, waitOption, yesOption } from "../command.ts";
import { followTask } from "../follow_task.ts";
import { DESTINATION, destinationParams, withDestinationOptions } from "./destination.ts";
import { vmCommand } from "./subject.ts";

export function addSnapshotCommands(parent: Group, cli: Cli): void {
  const snapshot = group(parent, "snapshot", "Take, roll back to, export and send snapshots of a VM");
  const follow = async (accepted: Promise<TaskAccepted>, wait: boolean): Promise<void> =>
    followTask(cli, await accepted, wait);
  const taskCommand = (name: string, summary: string, example: string) =>
    vmCommand(snapshot, name, summary, example).addOption(waitOption()).addOption(noWaitOption());

  taskCommand("create", "Take a snapshot of a VM's volumes and XML", "pvc vm snapshot create web1 before-upgrade")
    .argument("[snapshot]", "its name (default: the date)")
    .action((vm, snapshot_name, { wait }) => follow(cli.api.call("vm.snapshot.create", { vm, snapshot_name }), wait));

  taskCommand("remove", "Remove a snapshot", "pvc vm snapshot remove web1 before-upgrade")
    .argument("<snapshot>", "its name").addOption(yesOption())
    .action(async (vm, snapshot_name, { wait, yes }) => {
      await cli.confirm(`Remove snapshot "${snapshot_name}" of VM "${vm}"?`, yes);
      await follow(cli.api.call("vm.snapshot.remove", { vm, snapshot_name }), wait);
    });

  taskCommand(
    "rollback",
    "Put a stopped VM back as it was in a snapshot",
    "pvc vm snapshot rollback web1 before-upgrade",
  )
    .argument("<snapshot>", "its name").addOption(yesOption())
    .action(async (vm, snapshot_name, { wait, yes }) => {
      await cli.confirm(`Roll VM "${vm}" back to "${snapshot_name}", and lose what it has written since?`, yes);
      await follow(cli.api.call("vm.snapshot.rollback", { vm, snapshot_name }), wait);
    });

  taskCommand("export", "Write a snapshot to files", "pvc vm snapshot export web1 monday /srv/exports")
    .argument("<snapshot>", "its name").argument("<path>", "a directory on the primary")
    .option("-i, --incremental <snapshot>", "write only the changes since this snapshot")
    .action((vm, snapshot_name, export_path, { incremental: incremental_parent, wait }) =>
      follow(cli.api.call("vm.snapshot.export", { vm, snapshot_name, export_path, incremental_parent }), wait)
    );

  taskCommand(
    "import",
    "Make a VM from an exported snapshot, and start it",
    "pvc vm snapshot import web1 monday /srv/exports",
  )
    .argument("<snapshot>", "its name").argument("<path>", "the directory that it was exported to")
    .option("-r, --retain-snapshot", "keep the snapshot, for later increments (default)")
    .addOption(new Option("-R, --remove-snapshot", "do not keep it").conflicts("retainSnapshot"))
    .action((vm, snapshot_name, import_path, { removeSnapshot, wait }) => {
      const params = { snapshot_name, import_path, retain_snapshot: !removeSnapshot };
      return follow(cli.api.call("vm.snapshot.import", { vm, ...params }), wait);
    });

  withDestinationOptions(
    vmCommand(snapshot, "send", "Send a snapshot to another cluster", "pvc vm snapshot send web1 monday dr"),
  )
    .argument("<snapshot>", "its name").argument("<destination>", DESTINATION)
    .option("-i, --incremental <snapshot>", "send only the changes since this snapshot")
    .action(async (vm, snapshot_name, destination, options) => {
      const to = await destinationParams(cli, destination, options);
      const params = { snapshot_name, incremental_parent: options.incremental, ...to };
      await follow(cli.api.call("vm.snapshot.send", { vm, ...params }), options.wait);
    });
}
