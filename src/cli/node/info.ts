/** `pvc node list` and `pvc node info`. */

import type { NodeReply } from "../../protocol/replies/node.ts";
import type { Cli } from "../cli.ts";
import { command, type Group, multiLetterOption } from "../command.ts";
import { counted, readableBytes } from "../output/amounts.ts";
import { formatOption, INFO_FORMATS, LIST_FORMATS, show, showList } from "../output/format.ts";
import { healthCell, stateCell } from "../output/states.ts";
import type { Layout } from "../output/style.ts";
import { fields, table } from "../output/table.ts";
import { fetchNode, nodeCommand } from "./subject.ts";

function details(layout: Layout, node: NodeReply, isLong: boolean): string {
  const { total, allocated, provisioned, free } = node.memory;
  const summary = fields(layout, {
    Name: node.name,
    Health: healthCell(node.health),
    Problem: node.problem && { text: node.problem, tone: "bad" },
    "Daemon state": stateCell(node.daemon_state),
    "Coordinator state": stateCell(node.coordinator_state),
    "Domain state": stateCell(node.domain_state),
    "Running VMs": node.running_domains.join(", "),
    CPUs: `${node.cpu_count}, load ${node.load}; running VMs have ${counted(node.vcpu.allocated, "vCPU")}`,
    Memory: `${total} MiB, ${free} free; running VMs have ${allocated}, and all its VMs ${provisioned}`,
    System: `pvc ${node.pvc_version} on ${node.os} ${node.kernel} ${node.arch}`,
  });
  const shownChecks = node.health_details.filter((check) => isLong || check.health_delta > 0);
  const checks = shownChecks.length > 0 && table(layout, shownChecks, {
    Check: (check) => check.name,
    Health: ({ health_delta }) => health_delta > 0 ? { text: `-${health_delta}%`, tone: "warning" } : "ok",
    Message: (check) => check.message,
  });
  const devices = Object.entries(node.interfaces);
  const interfaces = isLong && devices.length > 0 && table(layout, devices, {
    Interface: ([name]) => name,
    State: ([, { state }]) => stateCell(state),
    Link: ([, { link_speed }]) => link_speed > 0 ? `${link_speed / 1e6} Mbit/s` : "",
    Receiving: ([, { rx_bps }]) => `${readableBytes(rx_bps / 8)}/s`,
    Sending: ([, { tx_bps }]) => `${readableBytes(tx_bps / 8)}/s`,
  });
  return [summary, checks, interfaces].filter(Boolean).join("\n\n");
}

export function addInfoCommands(group: Group, cli: Cli): void {
  command(group, "list", "List nodes; with states, those in any of them", "pvc node list", "pvc node list -vs flushed")
    .argument("[limit]", "a regular expression for the name")
    .addOption(multiLetterOption("-ds", "--daemon-state <state>", "init, run, stop, dead or fenced"))
    .addOption(multiLetterOption("-cs", "--coordinator-state <state>", "primary, secondary or client"))
    .addOption(multiLetterOption("-vs", "--domain-state <state>", "ready, flush, flushed or unflush"))
    .addOption(formatOption(LIST_FORMATS))
    .action(async (limit, { daemonState, coordinatorState, domainState, format }) => {
      const states = { daemon_state: daemonState, coordinator_state: coordinatorState, domain_state: domainState };
      const nodes = await cli.api.list("node.list", { limit, ...states });
      showList(cli, format, nodes, {
        columns: {
          Name: (node) => node.name,
          Health: (node) => healthCell(node.health),
          Daemon: (node) => stateCell(node.daemon_state),
          Coordinator: (node) => stateCell(node.coordinator_state),
          Domain: (node) => stateCell(node.domain_state),
          VMs: (node) => node.domains_count,
          vCPUs: (node) => `${node.vcpu.allocated}/${node.vcpu.total}`,
          Load: (node) => node.load.toFixed(2),
          MiB: (node) => `${node.memory.allocated}/${node.memory.total}`,
        },
        raw: (node) => node.name,
        empty: "No node matches.",
      });
      if (format === "pretty") { for (const { problem } of nodes) if (problem) cli.note(`Warning: ${problem}.`); }
    });

  nodeCommand(group, "info", "Show a node's state and resources", "pvc node info hv1")
    .addOption(formatOption(INFO_FORMATS))
    .action(async (name, { format }) => {
      const node = await fetchNode(cli, name);
      const view = (isLong: boolean) => (): string => details(cli.layout, node, isLong);
      show(cli, format, node, { pretty: view(false), long: view(true) });
    });
}
