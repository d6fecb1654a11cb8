/** `pvc network dhcp`. */

import type { LeaseReply } from "../../protocol/replies/network.ts";
import type { Cli } from "../cli.ts";
import { type Group, group, yesOption } from "../command.ts";
import { formatOption, LIST_FORMATS, showList } from "../output/format.ts";
import type { Columns } from "../output/table.ts";
import { listedOn, networkCommand } from "./subject.ts";

function expiryOf({ timestamp }: LeaseReply): string {
  if (!/^\d{1,11}$/.test(timestamp)) return timestamp;
  return new Date(Number(timestamp) * 1000).toISOString().replace("T", " ").replace(/\.\d+Z$/, " UTC");
}

export const LEASE_COLUMNS: Columns<LeaseReply> = {
  "Host name": ({ hostname }) => hostname === "None" ? "" : hostname,
  Address: ({ ip4_address }) => ip4_address,
  MAC: ({ mac_address }) => mac_address,
  Until: expiryOf,
};

export function addDhcpCommands(network: Group, cli: Cli): void {
  const dhcp = group(network, "dhcp", "See leases, and reserve addresses");

  networkCommand(dhcp, "add", "Reserve an address", "pvc network dhcp add office 10.20.0.10 db1 52:54:00:12:34:56")
    .argument("<address>", "an IPv4 address in its subnet")
    .argument("<hostname>", "the guest's name in its domain")
    .argument("<mac>", "the guest's MAC address")
    .action(async (name, ipaddress, hostname, macaddress) =>
      cli.report(await cli.api.call("network.lease.add", { vni: name, ipaddress, hostname, macaddress }))
    );

  networkCommand(dhcp, "remove", "Remove a reservation, or else a lease", "pvc network dhcp remove office db1")
    .argument("<mac>", "its MAC address, IP address or host name")
    .addOption(yesOption())
    .action(async (name, holder, { yes }) => {
      await cli.confirm(`Remove the reservation or lease of "${holder}" on network "${name}"?`, yes);
      cli.report(await cli.api.call("network.lease.remove", { vni: name, mac: holder }));
    });

  networkCommand(dhcp, "list", "List reservations and leases", "pvc network dhcp list office")
    .argument("[limit]", "a regular expression for the MAC address")
    .option("-s, --static", "list only reservations")
    .addOption(formatOption(LIST_FORMATS))
    .action(async (name, limit, { format, ...params }) =>
      showList(
        cli,
        format,
        await listedOn(cli, name, await cli.api.list("network.lease.list", { vni: name, limit, ...params })),
        {
          columns: LEASE_COLUMNS,
          raw: ({ mac_address, ip4_address, hostname }) => `${mac_address}|${ip4_address}|${hostname}`,
          empty: "No lease was found.",
        },
      )
    );
}
