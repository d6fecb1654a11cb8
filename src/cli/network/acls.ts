/** `pvc network acl`. */

import { Option } from "@commander-js/extra-typings";
import type { AclRuleReply } from "../../protocol/replies/network.ts";
import type { Cli } from "../cli.ts";
import { type Group, group, wholeNumber, yesOption } from "../command.ts";
import { formatOption, LIST_FORMATS, showList } from "../output/format.ts";
import type { Columns } from "../output/table.ts";
import { listedOn, networkCommand } from "./subject.ts";

export const ACL_COLUMNS: Columns<AclRuleReply> = {
  Direction: ({ direction }) => direction,
  Order: ({ order }) => order,
  Description: ({ description }) => description,
  Rule: ({ rule }) => rule,
};

export function addAclCommands(network: Group, cli: Cli): void {
  const acl = group(network, "acl", "Filter what is routed into and out of a managed network");

  networkCommand(
    acl,
    "add",
    "Add a rule; the first that accepts or drops a packet decides",
    "pvc network acl add office --in -d no-telnet -r 'tcp dport 23 drop'",
    "pvc network acl add office --out -o 0 -d no-mail -r 'tcp dport 25 reject'",
  )
    .addOption(new Option("--in", "for packets towards the network (the default)").conflicts("out"))
    .option("--out", "for packets from the network")
    .requiredOption("-d, --description <text>", "the rule's name")
    .requiredOption("-r, --rule <rule>", "an nftables rule")
    .option("-o, --order <place>", "its place, from 0; by default last", wholeNumber(0))
    .action(async (name, { out, description, rule, order }) => {
      const params = { direction: out ? "out" : "in", description, rule, order };
      cli.report(await cli.api.call("network.acl.add", { vni: name, ...params }));
    });

  networkCommand(acl, "remove", "Remove a rule", "pvc network acl remove office no-telnet")
    .argument("<rule>", "its description")
    .addOption(yesOption())
    .action(async (name, rule, { yes }) => {
      await cli.confirm(`Remove the rule "${rule}" from network "${name}"?`, yes);
      cli.report(await cli.api.call("network.acl.remove", { vni: name, description: rule }));
    });

  networkCommand(acl, "list", "List the rules in their order", "pvc network acl list office --in")
    .argument("[limit]", "a regular expression for the description")
    .addOption(new Option("--in", "only those towards the network").conflicts("out"))
    .option("--out", "only those from the network")
    .addOption(formatOption(LIST_FORMATS))
    .action(async (name, limit, options) => {
      const direction = options.in ? "in" : options.out ? "out" : undefined;
      const rules = await cli.api.list("network.acl.list", { vni: name, limit, direction });
      showList(cli, options.format, await listedOn(cli, name, rules), {
        columns: ACL_COLUMNS,
        raw: ({ direction, order, rule }) => `${direction}|${order}|${rule}`,
        empty: "No rule was found.",
      });
    });
}
