/** The list of nodes. */

import type { NodeReply } from "../../../protocol/replies/node.ts";
import { nodes, rowsOf } from "../../data/live.ts";
import { Buttons, menuColumn } from "../../parts/actions.tsx";
import { Badge, healthLook, nodeLook, Tag } from "../../parts/badge.tsx";
import { Meter } from "../../parts/chart.tsx";
import { mebibytes } from "../../parts/format.ts";
import { Card, Page } from "../../parts/layout.tsx";
import { Table } from "../../parts/table.tsx";
import { path } from "../../router.ts";
import { nodeActions, rebalanceAction } from "./actions.tsx";

export function NodeLink({ name }: { name: string }) {
  return <a class="plain" href={path`/nodes/${name}`}>{name}</a>;
}

export function roleOf({ coordinator_state }: NodeReply): string {
  return coordinator_state === "client" ? "hypervisor" : coordinator_state;
}

/** The last figures of a node that is down are no longer true. */
const ifUp = <Shown,>(cell: (node: NodeReply) => Shown) => (node: NodeReply) =>
  node.daemon_state === "run" ? cell(node) : "–";

export function NodeTable({ detailed = false }: { detailed?: boolean }) {
  return (
    <Table
      of={{ data: rowsOf(nodes) }}
      keyOf={({ name }) => name}
      empty="No node has joined."
      columns={[
        {
          title: "Name",
          cell: (node) => (
            <>
              <a href={path`/nodes/${node.name}`}>{node.name}</a>{" "}
              {roleOf(node) !== "secondary" && <Tag>{roleOf(node)}</Tag>}
            </>
          ),
        },
        { title: "State", cell: (node) => <Badge look={nodeLook(node)} /> },
        { title: "Health", style: "wide", cell: ({ health }) => <Badge look={healthLook(health)} /> },
        {
          title: "Load",
          style: "wide",
          cell: ifUp(({ load, cpu_count }) => (
            <Meter used={load} total={cpu_count}>{load.toFixed(2)} / {cpu_count}</Meter>
          )),
        },
        {
          title: "Memory",
          style: "wide",
          cell: ifUp(({ memory: { used, total } }) => (
            <Meter used={used} total={total}>{mebibytes(used)} / {mebibytes(total)}</Meter>
          )),
        },
        {
          title: "VMs",
          style: "number",
          cell: ({ name, domains_count }) => <a class="plain" href={path`/vms?node=${name}`}>{domains_count}</a>,
        },
        detailed && { title: "vCPUs", style: "number wide", cell: ({ vcpu }) => vcpu.allocated },
        detailed && { title: "Version", style: "dim wide", cell: ({ pvc_version }) => pvc_version },
        menuColumn(({ name }) => name, nodeActions),
      ]}
    />
  );
}

export function Nodes() {
  return (
    <Page title="Nodes" actions={<Buttons of={[rebalanceAction]} />}>
      <Card>
        <NodeTable detailed />
      </Card>
    </Page>
  );
}
