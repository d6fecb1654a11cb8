/** The whole cluster on one page. */

import type { StatusReply } from "../../protocol/replies/status.ts";
import { api } from "../data/api.ts";
import { events, faults, nodes, rowsOf, tasks, vms } from "../data/live.ts";
import { type Resource, useResource } from "../data/resource.ts";
import { nodeSeries } from "../data/samples.ts";
import { Buttons } from "../parts/actions.tsx";
import { Badge, healthLook, type Look, vmLook } from "../parts/badge.tsx";
import { Bar, Chart, Meter, Tile } from "../parts/chart.tsx";
import { ask } from "../parts/dialog.tsx";
import { bitRate, counted, kibibytes, mebibytes } from "../parts/format.ts";
import { Card, Empty, Loaded, Notice, Page } from "../parts/layout.tsx";
import { path } from "../router.ts";
import { EventList } from "./events.tsx";
import { Faults } from "./faults.tsx";
import { NodeCharts } from "./node/charts.tsx";
import { NodeTable } from "./node/list.tsx";
import { isOpen } from "./tasks.tsx";
import { createVmAction } from "./vm/create.tsx";

const SHOWN_EVENTS = 12;

function askMaintenance(isOn: boolean): void {
  ask({
    title: isOn ? "End maintenance mode?" : "Enter maintenance mode?",
    body: isOn
      ? "Dead nodes will be fenced again, and faults recorded."
      : "Until it ends, no node is fenced, no VM is recovered, and no fault is recorded.",
    submit: isOn ? "End maintenance" : "Enter maintenance",
    run: () => api.call("maintenance.set", { state: isOn ? "false" : "true" }),
  });
}

function StorageTile({ status }: { status: Resource<StatusReply> }) {
  const { resources, osds, storage_problem } = status.data ?? {};
  if (!resources || !osds || storage_problem) {
    return <Tile title="Raw storage" value="–" note={storage_problem && "Ceph does not answer"} />;
  }
  const { used, total } = resources.disk;
  const up = (osds["up,in"] ?? 0) + (osds["up,out"] ?? 0);
  return (
    <Tile title="Raw storage" value={kibibytes(used)} note={`of ${kibibytes(total)}`}>
      <div class="foot">
        <Meter used={used} total={total} />
        {up} of {counted(osds.total, "OSD")} up
      </div>
    </Tile>
  );
}

function Resilience() {
  const capacity = useResource("capacity", () => api.call("cluster.capacity.get"), { on: ["vm", "node"] });
  return (
    <Loaded of={capacity}>
      {({ nodes, memory }) => {
        const needed = nodes.filter((node) => !node.can_fail);
        const look: Look = needed.length === 0
          ? ["The VMs of any one node fit on the others", "good"]
          : [`Cannot lose ${needed.map(({ name }) => name).join(" or ")}`, "warn"];
        return (
          <div class="padded">
            <Badge look={look} />
            <Meter used={memory.allocated} total={memory.total_without_largest_node} />
            <p class="dim">
              {mebibytes(memory.allocated)} in use by VMs, of {mebibytes(memory.total_without_largest_node)}{" "}
              without the largest node.
            </p>
            {needed.map(({ name, stranded }) => (
              <p key={name}>
                Without {name}, no room for {stranded.slice(0, 5).map(({ vm }) => vm).join(", ")}
                {stranded.length > 5 && ` and ${stranded.length - 5} more`}.
              </p>
            ))}
            {nodes.flatMap((node) => node.not_live).slice(0, 5).map(({ vm, reason }) => (
              <p key={vm}>{vm} could not move live: {reason}</p>
            ))}
          </div>
        );
      }}
    </Loaded>
  );
}

function VmCounts() {
  const groups = [...Map.groupBy(rowsOf(vms)?.map(vmLook) ?? [], ([word]) => word)];
  if (groups.length === 0) return <Empty>There is no VM yet.</Empty>;
  return (
    <ul class="lines">
      {groups.sort(([, a], [, b]) => b.length - a.length).map(([word, looks]) => (
        <li key={word}>
          <a href={path`/vms?state=${word}`}>
            <Badge look={looks[0]!} />
          </a>
          <b>{looks.length}</b>
        </li>
      ))}
    </ul>
  );
}

function RunningTasks() {
  const open = rowsOf(tasks)?.filter(isOpen) ?? [];
  if (open.length === 0) return <Empty>No task is running.</Empty>;
  return (
    <ul class="lines">
      {open.map(({ id, name, subject, current, total }) => (
        <li key={id}>
          <a href={path`/tasks/${id}`}>{name} {subject}</a>
          <Bar fraction={current / total} />
        </li>
      ))}
    </ul>
  );
}

export function Overview() {
  const status = useResource("status", () => api.call("status.get"), { on: ["cluster", "node"] });
  const inMaintenance = status.data?.maintenance === "true";
  const open = rowsOf(faults)?.filter((fault) => fault.status === "new");
  const health = open && Math.max(0, open.reduce((left, fault) => left - fault.health_delta, 100));
  const running = rowsOf(nodes)?.filter((node) => node.daemon_state === "run") ?? [];
  const cpus = running.reduce((sum, node) => sum + node.cpu_count, 0);
  const memoryMiB = running.reduce((sum, node) => sum + node.memory.total, 0);
  const label = inMaintenance ? "End maintenance" : "Maintenance";
  // Of a task's many steps, only the last is news here.
  const news = events.value.filter(({ type, action, data }) =>
    type !== "task" || (action !== "deleted" && data !== null && !isOpen(data))
  );
  return (
    <Page
      title="Overview"
      actions={
        <Buttons
          of={[{
            label,
            operation: "maintenance.set",
            run: () => askMaintenance(inMaintenance),
          }, createVmAction()]}
        />
      }
    >
      {inMaintenance && <Notice tone="warn">Maintenance mode is on: no node is fenced, and no fault recorded.</Notice>}
      <div class="tiles">
        <Tile title="Health" value={health === undefined ? "–" : `${health}%`}>
          <div class="foot">
            <Bar fraction={(health ?? 0) / 100} tone={healthLook(health ?? "N/A")[1]} />
            {open && (open.length > 0 ? `${counted(open.length, "fault")} to acknowledge` : "No open fault")}
          </div>
        </Tile>
        <NodeCharts cpus={cpus} memoryMiB={memoryMiB} />
        <Chart title="Network" samples={nodeSeries("bitsPerSecond")} format={bitRate} />
        <StorageTile status={status} />
      </div>
      <Faults />
      <Card title="Nodes">
        <NodeTable />
      </Card>
      <div class="columns">
        <Card title="Recent events">
          <EventList of={news.slice(0, SHOWN_EVENTS)} />
        </Card>
        <div>
          <Card title="If a node fails">
            <Resilience />
          </Card>
          <Card title="VMs">
            <VmCounts />
          </Card>
          <Card title="Running tasks">
            <RunningTasks />
          </Card>
        </div>
      </div>
    </Page>
  );
}
