/** `pvc cluster status`. */

import type { StatusReply } from "../../protocol/replies/status.ts";
import type { Cli } from "../cli.ts";
import { command, type Group } from "../command.ts";
import { counted, readableBytes } from "../output/amounts.ts";
import { formatOption, show } from "../output/format.ts";
import { healthCell, toneOf } from "../output/states.ts";
import type { Cell, Layout } from "../output/style.ts";
import { fields } from "../output/table.ts";

function countsCell({ total, ...states }: StatusReply["nodes"]): Cell {
  const tones = Object.keys(states).flatMap((state) => state.split(",")).map(toneOf);
  const parts = Object.entries(states).map(([state, count]) => `${count} ${state.replace(",", "/")}`);
  const tone = (["bad", "warning", "busy"] as const).find((one) => tones.includes(one));
  return { text: total === 0 ? "0" : `${total} (${parts.join(", ")})`, tone };
}

const MAX_PROBLEMS = 8;
const MAX_NAMES = 5;

function someOf(names: string[]): string {
  const more = names.length > MAX_NAMES ? ` and ${names.length - MAX_NAMES} more` : "";
  return names.slice(0, MAX_NAMES).join(", ") + more;
}

/** What is wrong now and has not been acknowledged, the worst first. */
function problemsCell({ detail: { faults }, node_health }: StatusReply): Cell | undefined {
  const standing = faults.filter((fault) => !fault.resolved_at);
  const fresh = standing.filter((fault) => fault.status === "new").sort((a, b) => b.health_delta - a.health_delta);
  // A node's own words are news only if no fault has them, as in maintenance mode.
  const unrecorded = Object.entries(node_health).flatMap(([node, { messages, without_fault = messages }]) =>
    without_fault.map((text) => `${node}: ${text}`)
  );
  const lines = [
    ...fresh.map(({ id, health_delta, message }) => `${id} (-${health_delta}%): ${message}`),
    ...unrecorded,
  ];
  if (lines.length === 0) return undefined;
  const more = lines.length > MAX_PROBLEMS
    ? [`and ${lines.length - MAX_PROBLEMS} more: see "pvc cluster fault list"`]
    : [];
  const tone = fresh.some((fault) => fault.health_delta >= 50) ? "bad" : "warning";
  return { text: [...lines.slice(0, MAX_PROBLEMS), ...more].join("\n"), tone };
}

function nodesCell({ detail, node_health }: StatusReply): Cell | undefined {
  const unusual = detail.node.flatMap(({ name, daemon_state, domain_state }) => {
    const health = node_health[name]?.health;
    const remarks = [
      daemon_state !== "run" && daemon_state,
      domain_state !== "ready" && domain_state,
      typeof health === "number" && health < 100 && `${health}%`,
    ].filter(Boolean);
    return remarks.length > 0 ? [`${name} (${remarks.join(", ")})`] : [];
  });
  return unusual.length > 0 ? { text: unusual.join(", "), tone: "warning" } : undefined;
}

function headline(status: StatusReply): Record<string, Cell | undefined> {
  const ids = (state: string, isOver: boolean): string =>
    someOf(status.detail.faults.filter((f) => f.status === state && !!f.resolved_at === isOver).map(({ id }) => id));
  const [over, known] = [ids("new", true), ids("ack", false)];
  return {
    Cluster: status.cluster_name,
    Health: healthCell(status.cluster_health.health),
    Problems: problemsCell(status),
    Over: over ? `${over}. "pvc cluster fault ack ID" restores the health.` : undefined,
    Acknowledged: known ? `${known}, still going on` : undefined,
    Maintenance: status.maintenance === "true" ? { text: "on: no node is fenced", tone: "warning" } : undefined,
    Primary: { text: status.primary_node, tone: status.primary_node === "none" ? "bad" : undefined },
  };
}

function storageFields(status: StatusReply): Record<string, Cell> {
  if (status.storage_problem) return { Storage: { text: status.storage_problem, tone: "bad" } };
  const { used, total, utilization } = status.resources.disk;
  return {
    OSDs: countsCell(status.osds),
    Storage: `${counted(status.pools, "pool")}, ${counted(status.volumes, "volume")}, ` +
      counted(status.snapshots, "snapshot"),
    Disk: `${readableBytes(used * 1024)} of ${readableBytes(total * 1024)} used (${Math.round(utilization)}%)`,
  };
}

function overview(layout: Layout, status: StatusReply): string {
  const { memory, cpu } = status.resources;
  const size = (mebibytes: number): string => readableBytes(mebibytes * 2 ** 20);
  return fields(layout, {
    ...headline(status),
    Address: status.upstream_ip,
    Version: status.pvc_version,
    Nodes: countsCell(status.nodes),
    "Look at": nodesCell(status),
    VMs: countsCell(status.vms),
    Networks: status.networks,
    Memory: `${size(memory.allocated)} of ${size(memory.total)} given to running VMs, ${size(memory.free)} free`,
    CPUs: `${cpu.total}, load ${cpu.load}; running VMs have ${counted(cpu.allocated, "vCPU")}`,
    ...storageFields(status),
  });
}

export function addStatusCommand(cluster: Group, cli: Cli): void {
  command(cluster, "status", "Show the cluster's health and resources", "pvc cluster status")
    .addOption(formatOption(["pretty", "short", "json", "json-pretty"]))
    .action(async ({ format }) => {
      const status = await cli.api.call("status.get");
      show(cli, format, status, {
        pretty: () => overview(cli.layout, status),
        short: () => fields(cli.layout, headline(status)),
      });
    });
}
