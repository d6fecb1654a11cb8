/** `pvc vm list`, `info` and `log`. */

import { localTime } from "../../model/values/local_time.ts";
import { isRefusal } from "../../protocol/refusals.ts";
import type { VmReply } from "../../protocol/replies/vm.ts";
import type { VmHistoryReply } from "../../protocol/replies/vm_history.ts";
import type { Cli } from "../cli.ts";
import { command, type Group } from "../command.ts";
import { FOLLOW_OPTION, LINES_OPTION, showLog } from "../follow_log.ts";
import { readableBytes } from "../output/amounts.ts";
import { formatOption, INFO_FORMATS, LIST_FORMATS, show, showList } from "../output/format.ts";
import { stateCell } from "../output/states.ts";
import type { Layout } from "../output/style.ts";
import { fields, table } from "../output/table.ts";
import { fetchVm, vmCommand } from "./subject.ts";

type History = Partial<Pick<VmHistoryReply, "last_move" | "last_stop">>;

/** PVC's own API, and earlier releases, have no history. */
function fetchHistory(cli: Cli, { uuid }: VmReply): Promise<History> {
  return cli.api.call("vm.history.get", { vm: uuid }).catch((error) =>
    isRefusal(error, "failed") || isRefusal(error, "missing") ? {} : Promise.reject(error)
  );
}

function summary(layout: Layout, vm: VmReply & History, isLong: boolean): string {
  const { last_move: move, last_stop: stop } = vm;
  const { rss } = vm.memory_stats;
  const cpuNs = vm.vcpu_stats.cpu_time;
  const topology = vm.vcpu_topology === "N/A" ? "" : ` (sockets/cores/threads ${vm.vcpu_topology})`;
  return fields(layout, {
    Name: vm.name,
    UUID: vm.uuid,
    Description: vm.description === "N/A" ? undefined : vm.description,
    State: stateCell(vm.state),
    Failure: vm.failed_reason ? { text: vm.failed_reason, tone: "bad" } : undefined,
    Node: vm.last_node ? `${vm.node} (migrated from ${vm.last_node})` : vm.node,
    "Last move": move ? `${localTime(move.time)}, ${move.from} to ${move.to}: ${move.reason}` : undefined,
    "Last stop": stop ? `${localTime(stop.time)}: ${stop.reason}` : undefined,
    Memory: `${vm.memory} MiB${rss === undefined ? "" : `, takes ${readableBytes(rss * 1024)} on its node`}`,
    vCPUs: `${vm.vcpu}${topology}${cpuNs === undefined ? "" : `, ${(cpuNs / 1e9).toFixed(1)} s of CPU time`}`,
    VNC: vm.vnc.port === null ? undefined : `${vm.vnc.listen ?? ""}:${vm.vnc.port}`,
    Tags: vm.tags.map((tag) => tag.protected ? `${tag.name} (protected)` : tag.name).join(", "),
    "Node limit": vm.node_limit?.join(", ") ?? "any node",
    "Node selector": vm.node_selector ?? "the cluster's default",
    "Anti-affinity": vm.anti_affinity ?? "",
    Priority: vm.priority ?? 0,
    Autostart: vm.node_autostart ? "yes" : "no",
    "On power-off": vm.on_poweroff ?? "restart",
    Migration: `${vm.migration_method ?? "live, or else by shutdown"}; at most ${vm.migration_max_downtime} ms paused`,
    Profile: vm.profile === "None" ? undefined : vm.profile,
    ...isLong && {
      Machine: [vm.type, vm.arch, vm.machine].filter(Boolean).join(", "),
      Emulator: vm.emulator,
      Features: vm.features.join(", "),
      Console: vm.console,
      Controllers: vm.controllers.map(({ type, model }) => model ? `${type} (${model})` : type).join(", "),
      "Memory counters": Object.entries(vm.memory_stats).map((pair) => pair.join(" ")).join("\n"),
    },
  });
}

function details(layout: Layout, vm: VmReply & History, isLong: boolean): string {
  const disks = vm.disks.length > 0 && table(layout, vm.disks, {
    Disk: (disk) => disk.dev,
    Type: (disk) => disk.type,
    Source: (disk) => disk.name,
    Bus: (disk) => disk.bus,
    Read: (disk) => readableBytes(disk.rd_bytes),
    Written: (disk) => readableBytes(disk.wr_bytes),
    ...isLong && { Reads: (disk) => disk.rd_req, Writes: (disk) => disk.wr_req },
  });
  const networks = vm.networks.length > 0 && table(layout, vm.networks, {
    Network: (network) => network.vni,
    MAC: (network) => network.mac ?? "",
    Model: (network) => network.model ?? "",
    Received: (network) => readableBytes(network.rd_bytes),
    Sent: (network) => readableBytes(network.wr_bytes),
    ...isLong && {
      Errors: (network) => network.rd_errors + network.wr_errors,
      Drops: (network) => network.rd_drops + network.wr_drops,
    },
  });
  const snapshots = vm.snapshots.length > 0 && table(layout, vm.snapshots, {
    Snapshot: (snapshot) => snapshot.name,
    Taken: (snapshot) => localTime(Number(snapshot.timestamp) * 1000),
    XML: (snapshot) => snapshot.xml_diff_lines.length === 0 ? "same" : "differs",
    ...isLong && { Volumes: (snapshot) => snapshot.rbd_snapshots.join(", ") },
  });
  return [summary(layout, vm, isLong), disks, networks, snapshots].filter(Boolean).join("\n\n");
}

export function addInfoCommands(group: Group, cli: Cli): void {
  command(group, "list", "List VMs", "pvc vm list", "pvc vm list '^web' --target hv1 -f raw")
    .argument("[limit]", "a regular expression for the name, or a UUID")
    .option("-t, --target <node>", "only those on this node")
    .option("-s, --state <state>", "only those in this state")
    .option("-g, --tag <tag>", "only those with this tag")
    .option("-n, --negate", "invert those three filters")
    .addOption(formatOption(LIST_FORMATS))
    .action(async (limit, { target, state, tag, negate, format }) => {
      showList(cli, format, await cli.api.list("vm.list", { limit, node: target, state, tag, negate }), {
        columns: {
          Name: (vm) => vm.name,
          State: (vm) => stateCell(vm.state),
          Node: (vm) => vm.node,
          From: (vm) => vm.last_node,
          MiB: (vm) => vm.memory,
          vCPUs: (vm) => vm.vcpu,
          Networks: (vm) => vm.networks.map((network) => network.vni).join(","),
          Tags: (vm) => vm.tags.map(({ name }) => name).join(","),
        },
        raw: (vm) => vm.name,
        empty: limit || target || state || tag ? "No VM matches." : `There are no VMs. "pvc vm define" adds one.`,
      });
    });

  vmCommand(group, "info", "Show a VM's state, settings and statistics", "pvc vm info web1")
    .addOption(formatOption(INFO_FORMATS))
    .action(async (name, { format }) => {
      const vm = await fetchVm(cli, name);
      const history = format.startsWith("json") ? {} : await fetchHistory(cli, vm);
      show(cli, format, vm, {
        pretty: () => details(cli.layout, { ...vm, ...history }, false),
        long: () => details(cli.layout, { ...vm, ...history }, true),
      });
    });

  vmCommand(group, "log", "Show what a VM has written to its serial port", "pvc vm log web1 --follow")
    .option(...LINES_OPTION).option(...FOLLOW_OPTION)
    .action((vm, options) =>
      showLog(cli, (params, how) => cli.api.call("vm.log.get", { vm, ...params }, how), options)
    );
}
