/** `pvc vm define`, `rename`, `undefine` and `remove`. */

import type { Cli } from "../cli.ts";
import { command, type Group, repeated, yesOption } from "../command.ts";
import { readTextFile } from "../files.ts";
import { metaParams, TARGET, withMetaOptions } from "./meta.ts";
import { fetchVm, vmCommand } from "./subject.ts";

export function addDefinitionCommands(group: Group, cli: Cli): void {
  withMetaOptions(
    command(
      group,
      "define",
      "Add a VM from libvirt's domain XML; it is left stopped",
      "pvc vm define -g prod web1.xml",
    ),
  )
    .argument("<file>", "the domain XML; - is standard input")
    .option(...TARGET)
    .option("-g, --tag <tag>", "a tag; may be repeated", repeated)
    .option("-G, --protected-tag <tag>", "a tag that can never be removed; may be repeated", repeated)
    .action(async (file, options) => {
      const params = { node: options.target, user_tags: options.tag, protected_tags: options.protectedTag };
      cli.report(
        await cli.api.call("vm.define", { xml: await readTextFile(cli, file), ...params, ...metaParams(options) }),
      );
    });

  vmCommand(group, "rename", "Rename a VM that is off; its volumes keep their names", "pvc vm rename web1 shop1")
    .argument("<new-name>", "its new name").addOption(yesOption())
    .action(async (vm, newName, { yes }) => {
      await cli.confirm(`Rename VM "${vm}" to "${newName}"?`, yes);
      cli.report(await cli.api.call("vm.rename", { vm, new_name: newName }));
    });

  vmCommand(group, "undefine", "Stop a VM at once and forget it, but keep its volumes", "pvc vm undefine web1")
    .addOption(yesOption())
    .action(async (vm, { yes }) => {
      await cli.confirm(`Stop and undefine VM "${vm}"?`, yes);
      cli.report(await cli.api.call("vm.remove", { vm, delete_disks: false }));
    });

  vmCommand(group, "remove", "Stop a VM at once, and delete it with its volumes", "pvc vm remove web1")
    .addOption(yesOption())
    .action(async (name, { yes }) => {
      const vm = await fetchVm(cli, name);
      const volumes = vm.disks.filter((disk) => disk.type === "rbd").map((disk) => disk.name).join(", ");
      await cli.confirm(`Delete VM "${vm.name}"${volumes && ` and its own volumes among ${volumes}`} for good?`, yes);
      cli.report(await cli.api.call("vm.remove", { vm: vm.uuid, delete_disks: true }));
    });
}
