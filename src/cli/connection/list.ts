/** `pvc connection list` and `pvc connection detail`. */

import { messageOf } from "../../model/refusal.ts";
import { isRefusal } from "../../protocol/refusals.ts";
import type { StatusReply } from "../../protocol/replies/status.ts";
import type { Cli } from "../cli.ts";
import { readConnections } from "../client/connection_store.ts";
import { endpointOf, resolveConnection } from "../client/endpoint.ts";
import { command, type Group } from "../command.ts";
import { formatOption, LIST_FORMATS, PLAIN_FORMATS, show, showList } from "../output/format.ts";
import { healthCell } from "../output/states.ts";

const EMPTY = `There are no connections. "pvc connection add" stores one.`;

/** One that stands for a config file is left out on a host that has no such file. */
async function usableConnections({ terminal }: Cli) {
  const entries = [...await readConnections(terminal)].sort(([a], [b]) => a < b ? -1 : 1);
  const resolved = await Promise.all(entries.map(([name, stored]) =>
    resolveConnection(terminal, stored).then(
      (connection) => [{ name, stored, connection }],
      (error) => {
        if (!isRefusal(error, "missing")) terminal.writeError(`Left out "${name}": ${messageOf(error)}\n`);
        return [];
      },
    )
  ));
  return resolved.flat();
}

function detailOf(status: StatusReply) {
  const { pvc_version, cluster_health, maintenance, primary_node, nodes, vms, networks, osds, pools, volumes } = status;
  const counts = { nodes: nodes.total, vms: vms.total, networks, osds: osds.total, pools, volumes };
  return {
    pvc_version,
    health: cluster_health.health,
    maintenance,
    primary_node,
    ...counts,
    snapshots: status.snapshots,
  };
}

type Detail = { name: string; description: string; error?: string } & Partial<ReturnType<typeof detailOf>>;

export function addListCommands(group: Group, cli: Cli): void {
  command(group, "list", "List the stored connections", "pvc connection list")
    .option("-k, --show-keys", "show the API keys")
    .addOption(formatOption([...LIST_FORMATS, "json-prometheus"]))
    .action(async ({ showKeys, format }) => {
      const rows = (await usableConnections(cli)).map(({ name, connection }) => ({
        name,
        description: connection.description ?? "N/A",
        address: connection.host,
        port: connection.port,
        scheme: connection.scheme,
        api_key: !connection.api_key ? null : showKeys ? connection.api_key : "(hidden)",
      }));
      if (format === "json-prometheus") {
        const groups = rows.map(({ name, description, address, port }) => ({
          targets: [`${address}:${port}`],
          labels: { job: "pvc", pvc_cluster_name: `${name}: ${description}`, pvc_cluster_id: name },
        }));
        return show(cli, "json-pretty", groups, {});
      }
      showList(cli, format, rows, {
        columns: {
          Name: (row) => row.name,
          Description: (row) => row.description,
          Address: (row) => row.address,
          Port: (row) => row.port,
          Scheme: (row) => row.scheme,
          "API key": (row) => row.api_key ?? "",
        },
        raw: (row) => row.name,
        empty: EMPTY,
      });
    });

  command(group, "detail", "Show the status of every stored cluster", "pvc connection detail")
    .addOption(formatOption(PLAIN_FORMATS))
    .action(async ({ format }) => {
      const asked = (await usableConnections(cli)).map(async ({ name, stored, connection }): Promise<Detail> => ({
        name,
        description: connection.description ?? "N/A",
        ...await cli.clientOf(() => endpointOf(cli.terminal, name, stored)).call("status.get")
          .then(detailOf).catch((error) => ({ error: messageOf(error) })),
      }));
      const rows = await Promise.all(asked);
      showList(cli, format, rows, {
        columns: {
          Name: (row) => row.name,
          Description: (row) => row.description,
          Health: (row) => row.health === undefined ? { text: "unknown", tone: "bad" } : healthCell(row.health),
          Primary: (row) => row.primary_node ?? "",
          Version: (row) => row.pvc_version ?? "",
          Nodes: (row) => row.nodes ?? "",
          VMs: (row) => row.vms ?? "",
          OSDs: (row) => row.osds ?? "",
        },
        raw: (row) => row.name,
        empty: EMPTY,
      });
      if (format === "pretty") { for (const { name, error } of rows) if (error) cli.note(`${name}: ${error}`); }
    });
}
