/** `pvc network add`, `modify` and `remove`. */

import { type Command, Option } from "@commander-js/extra-typings";
import type { Cli } from "../cli.ts";
import { command, type Group, multiLetterOption, repeated, yesOption } from "../command.ts";
import { networkCommand } from "./subject.ts";

const DESCRIPTION = ["-d, --description <text>", "a name that can stand for the VNI"] as const;

function withSettings(base: Command<[string]>) {
  return base
    .option("-m, --mtu <bytes>", "by default the most that the underlying device carries")
    .option("-n, --domain <domain>", "the guests' DNS domain; by default DESCRIPTION.local")
    .option(
      "--dns-server <server>",
      "a name for the NS records, or the address of a resolver; may be repeated",
      repeated,
    )
    .option("-i, --ipnet <cidr>", "the IPv4 subnet")
    .addOption(multiLetterOption("-i6", "--ipnet6 <cidr>", "the IPv6 subnet; guests configure themselves in a /64"))
    .option("-g, --gateway <address>", "the IPv4 gateway; by default the subnet's first address")
    .addOption(
      multiLetterOption("-g6", "--gateway6 <address>", "the IPv6 gateway; by default the subnet's first address"),
    )
    .option("--dhcp", "serve DHCP")
    .option("--no-dhcp", "serve no DHCP")
    .option("--dhcp-start <address>", "the first address to lease; with no range, only reservations are served")
    .option("--dhcp-end <address>", "the last address to lease");
}

function paramsOf(options: ReturnType<ReturnType<typeof withSettings>["opts"]> & { description?: string }) {
  return {
    description: options.description,
    mtu: options.mtu,
    domain: options.domain,
    name_servers: options.dnsServer,
    ip4_network: options.ipnet,
    ip4_gateway: options.gateway,
    ip6_network: options.ipnet6,
    ip6_gateway: options.gateway6,
    dhcp4: options.dhcp,
    dhcp4_start: options.dhcpStart,
    dhcp4_end: options.dhcpEnd,
  };
}

export function addDefinitionCommands(network: Group, cli: Cli): void {
  const add = command(
    network,
    "add",
    "Add a network to every node",
    "pvc network add 100 -p managed -d office -i 10.20.0.0/24 --dhcp --dhcp-start 10.20.0.100 --dhcp-end 10.20.0.199",
    "pvc network add 200 -p bridged -d uplink",
  ).argument("<number>", "its VNI; for a bridged network, its VLAN");
  withSettings(add)
    .requiredOption(...DESCRIPTION)
    .addOption(
      new Option("-p, --type <type>", "a VXLAN that the cluster routes, or a VLAN").choices(["managed", "bridged"])
        .makeOptionMandatory(),
    )
    .action(async (vni, options) =>
      cli.report(
        await cli.api.call("network.add", {
          ...paramsOf(options),
          vni,
          nettype: options.type,
          description: options.description,
        }),
      )
    );

  const summary = "Change a network; an empty value clears a setting";
  withSettings(networkCommand(network, "modify", summary, "pvc network modify office -i6 2001:db8:20::/64"))
    .option(...DESCRIPTION)
    .action(async (name, options) =>
      cli.report(await cli.api.call("network.modify", { vni: name, ...paramsOf(options) }))
    );

  networkCommand(network, "remove", "Remove a network that no VM uses", "pvc network remove office")
    .addOption(yesOption())
    .action(async (name, { yes }) => {
      await cli.confirm(`Remove network "${name}", with its leases, reservations and ACL?`, yes);
      cli.report(await cli.api.call("network.remove", { vni: name }));
    });
}
