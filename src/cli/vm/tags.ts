/** `pvc vm tag`. */

import type { Cli } from "../cli.ts";
import { type Group, group } from "../command.ts";
import { formatOption, LIST_FORMATS, show } from "../output/format.ts";
import { table } from "../output/table.ts";
import { vmCommand } from "./subject.ts";

export function addTagCommands(parent: Group, cli: Cli): void {
  const tag = group(parent, "tag", "Label VMs");

  vmCommand(tag, "get", "List a VM's tags", "pvc vm tag get web1").addOption(formatOption(LIST_FORMATS))
    .action(async (vm, { format }) => {
      const reply = await cli.api.call("vm.tag.list", { vm });
      if (reply.tags.length === 0 && format === "pretty") return cli.note(`VM "${vm}" has no tags.`);
      show(cli, format, reply, {
        raw: () => reply.tags.map(({ name }) => name).join("\n"),
        pretty: () =>
          table(cli.layout, reply.tags, {
            Name: (one) => one.name,
            Type: (one) => one.type,
            Protected: (one) => one.protected ? "yes" : "no",
          }),
      });
    });

  vmCommand(tag, "add", "Add a tag to a VM", "pvc vm tag add web1 prod").argument("<tag>", "the tag")
    .option("-p, --protected", "it can never be removed")
    .action(async (vm, name, options) => {
      cli.report(
        await cli.api.call("vm.tag.change", { vm, action: "add", tag: name, protected: !!options.protected }),
      );
    });

  vmCommand(tag, "remove", "Remove a tag from a VM", "pvc vm tag remove web1 prod").argument("<tag>", "the tag")
    .action(async (vm, name) => cli.report(await cli.api.call("vm.tag.change", { vm, action: "remove", tag: name })));
}
