/** `pvc vm mirror` and `pvc vm automirror`. */

import type { Cli } from "../cli.ts";
import { type Group, group, yesOption } from "../command.ts";
import { followTask } from "../follow_task.ts";
import { DESTINATION, destinationParams, withDestinationOptions } from "./destination.ts";
import { roundCommand, runRound } from "./rounds.ts";
import { vmCommand } from "./subject.ts";

export function addMirrorCommands(parent: Group, cli: Cli): void {
  const mirror = group(parent, "mirror", "Keep a copy of a VM in another cluster, and switch over to it");
  const mirrorCommand = (name: string, summary: string) =>
    withDestinationOptions(vmCommand(mirror, name, summary, `pvc vm mirror ${name} web1 dr`))
      .argument("<destination>", DESTINATION);

  mirrorCommand("create", "Make a mirror of a VM, or bring it up to date").action(async (vm, destination, options) => {
    const params = await destinationParams(cli, destination, options);
    await followTask(cli, await cli.api.call("vm.mirror.create", { vm, ...params }), options.wait);
  });

  mirrorCommand("promote", "Shut a VM down here, and start it in the other cluster")
    .option("--remove", "remove it here afterwards")
    .option("--no-remove", "keep it here as a mirror (default)")
    .addOption(yesOption())
    .action(async (vm, destination, options) => {
      const params = { ...await destinationParams(cli, destination, options), remove_on_source: options.remove };
      const fate = options.remove ? ", and remove it here with its volumes" : "";
      await cli.confirm(`Shut VM "${vm}" down, start it at ${destination}${fate}?`, options.yes);
      await followTask(cli, await cli.api.call("vm.mirror.promote", { vm, ...params }), options.wait);
    });

  roundCommand(parent, "automirror", "Mirror the VMs that the config selects")
    .option("--email-errors-only", "mail the report only if something fails")
    .action((options) =>
      runRound(
        cli,
        options,
        (mail) => cli.api.call("vm.automirror", { email_errors_only: options.emailErrorsOnly, ...mail }),
      )
    );
}
