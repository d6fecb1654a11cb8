/** `pvc provisioner template network`. */

import type { Cli } from "../cli.ts";
import { command, type Group, group, yesOption } from "../command.ts";
import { EntryCommands } from "./entries.ts";

export function addNetworkTemplateCommands(template: Group, cli: Cli): void {
  const network = group(template, "network", "Manage templates of interfaces");
  const entries = new EntryCommands(network, cli, {
    words: "template network",
    noun: "network template",
    sample: "office",
  });

  entries.command(
    "add",
    "Add a network template, with no networks yet",
    "--mac-template '{prefix}:ff:ff:{vmid}{netid}'",
  )
    .option("-m, --mac-template <pattern>", "gives a VM the same MAC addresses each time; else they are random")
    .action(async (name, { macTemplate }) =>
      cli.report(await cli.api.call("provisioner.network-template.add", { name, mac_template: macTemplate }))
    );
  entries.addRemove((template) => cli.api.call("provisioner.network-template.remove", { template }));
  entries.addList((filter) => cli.api.list("provisioner.network-template.list", filter), {
    "MAC template": (row) => row.mac_template ?? "",
    Networks: (row) => row.networks.map(({ vni }) => vni).join(", "),
  });

  const vnis = group(network, "vni", "Manage a network template's networks");
  const vniCommand = (verb: string, summary: string) =>
    command(vnis, verb, summary, `pvc provisioner template network vni ${verb} office 100`)
      .argument("<name>", "the template")
      .argument("<vni>", "a VNI, or upstream, cluster or storage");
  vniCommand("add", "Add an interface on a network, after the others")
    .option("-d, --permit-duplicate", "even if the template has that network already")
    .action(async (name, vni, { permitDuplicate }) =>
      cli.report(
        await cli.api.call("provisioner.network-template.net.add-by-path", {
          template: name,
          vni,
          permit_duplicate: permitDuplicate,
        }),
      )
    );
  vniCommand("remove", "Remove every interface on a network")
    .addOption(yesOption())
    .action(async (name, vni, { yes }) => {
      await cli.confirm(`Remove network ${vni} from the network template "${name}"?`, yes);
      cli.report(await cli.api.call("provisioner.network-template.net.remove", { template: name, vni }));
    });
}
