/** `pvc node fence`. */

import type { Cli } from "../cli.ts";
import { command, type Group, noWaitOption, waitOption, yesOption } from "../command.ts";
import { counted } from "../output/amounts.ts";
import { changeCoordinatorState } from "./primary.ts";
import { fetchNode } from "./subject.ts";

export function addFenceCommand(group: Group, cli: Cli): void {
  // Unlike the other commands, it never assumes this host.
  command(group, "fence", "Cut a node's power, and restart its VMs on the others", "pvc node fence hv3")
    .argument("<node>", "the node's name")
    .addOption(waitOption()).addOption(noWaitOption()).addOption(yesOption())
    .action(async (name, { wait, yes }) => {
      const { domains_count, coordinator_state } = await fetchNode(cli, name);
      await cli.confirm(`Cut the power of ${name}, which runs ${counted(domains_count, "VM")}?`, yes);
      if (coordinator_state === "primary") {
        cli.note(`${await changeCoordinatorState(cli, name, "secondary")} is primary now.`);
      }
      cli.report(await cli.api.call("node.fence", { node: name, wait }));
    });
}
