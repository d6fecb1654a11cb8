/** `pvc network list` and `info`. */

import { Refusal } from "../../model/refusal.ts";
import type { NetworkReply } from "../../protocol/replies/network.ts";
import type { Cli } from "../cli.ts";
import { command, type Group } from "../command.ts";
import { formatOption, INFO_FORMATS, LIST_FORMATS, show, showList } from "../output/format.ts";
import type { Layout } from "../output/style.ts";
import { fields, table } from "../output/table.ts";
import { ACL_COLUMNS } from "./acls.ts";
import { LEASE_COLUMNS } from "./leases.ts";
import { networkCommand } from "./subject.ts";

const ifSet = (value: string): string | undefined => value === "" || value === "None" ? undefined : value;

function dhcpOf({ ip4 }: NetworkReply): string {
  if (ip4.dhcp_flag !== "True") return "";
  return ifSet(ip4.dhcp_start) ? `${ip4.dhcp_start} to ${ip4.dhcp_end}` : "reservations only";
}

function problemsOf({ problems }: NetworkReply): string[] {
  return [...Map.groupBy(Object.entries(problems ?? {}), ([, problem]) => problem)]
    .map(([problem, nodes]) => `${nodes.map(([node]) => node).join(", ")}: ${problem}`);
}

function summary(layout: Layout, network: NetworkReply): string {
  const { ip4, ip6 } = network;
  const problems = problemsOf(network);
  return fields(layout, {
    VNI: network.vni,
    Description: network.description,
    Type: network.type,
    Bridge: `vmbr${network.vni}`,
    MTU: ifSet(network.mtu),
    Domain: ifSet(network.domain),
    "Name servers": ifSet(network.name_servers.join(", ")),
    "IPv4 subnet": ifSet(ip4.network),
    "IPv4 gateway": ifSet(ip4.gateway),
    DHCP: ifSet(ip4.network) && (dhcpOf(network) || "off"),
    "IPv6 subnet": ifSet(ip6.network),
    "IPv6 gateway": ifSet(ip6.gateway),
    Problems: problems.length > 0 ? { text: problems.join("\n"), tone: "bad" } : undefined,
  });
}

async function details(cli: Cli, { vni }: NetworkReply): Promise<string[]> {
  const [leases, rules] = await Promise.all([
    cli.api.list("network.lease.list", { vni }),
    cli.api.list("network.acl.list", { vni }),
  ]);
  return [
    ...leases.length > 0 ? [table(cli.layout, leases, LEASE_COLUMNS)] : [],
    ...rules.length > 0 ? [table(cli.layout, rules, ACL_COLUMNS)] : [],
  ];
}

export function addInfoCommands(group: Group, cli: Cli): void {
  networkCommand(
    group,
    "info",
    "Show a network; the long format adds leases and ACL",
    "pvc network info office -f long",
  )
    .addOption(formatOption(INFO_FORMATS))
    .action(async (name, { format }) => {
      const network = (await cli.api.call("network.get", { vni: name }))
        .find(({ vni, description }) => vni === Number(name) || description === name);
      if (!network) throw new Refusal("missing", `There is no network "${name}". "pvc network list" shows them.`);
      const more = format === "long" ? await details(cli, network) : [];
      const view = (): string => [summary(cli.layout, network), ...more].join("\n\n");
      show(cli, format, network, { pretty: view, long: view });
    });

  command(group, "list", "List the networks", "pvc network list")
    .argument("[limit]", "a regular expression for the VNI or the description")
    .addOption(formatOption(LIST_FORMATS))
    .action(async (limit, { format }) => {
      const networks = await cli.api.list("network.list", { limit });
      showList(cli, format, networks, {
        columns: {
          VNI: ({ vni }) => vni,
          Description: ({ description }) => description,
          Type: ({ type }) => type,
          MTU: ({ mtu }) => ifSet(mtu) ?? "",
          Domain: ({ domain }) => ifSet(domain) ?? "",
          IPv4: ({ ip4 }) => ifSet(ip4.network) ?? "",
          DHCP: dhcpOf,
          IPv6: ({ ip6 }) => ifSet(ip6.network) ?? "",
        },
        raw: ({ vni }) => String(vni),
        empty: "No network was found.",
      });
      for (const network of format === "pretty" ? networks : []) {
        for (const problem of problemsOf(network)) cli.note(`Warning: network ${network.vni} on ${problem}.`);
      }
    });
}
