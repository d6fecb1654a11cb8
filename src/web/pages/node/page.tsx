/** One node. */

import type { NodeReply } from "../../../protocol/replies/node.ts";
import { api } from "../../data/api.ts";
import { nodes, rowsOf, vms } from "../../data/live.ts";
import { nodeSeries } from "../../data/samples.ts";
import { Buttons } from "../../parts/actions.tsx";
import { Badge, nodeLook, Tag } from "../../parts/badge.tsx";
import { Chart } from "../../parts/chart.tsx";
import { bitRate, counted, mebibytes, moment } from "../../parts/format.ts";
import { Card, Facts, Loaded, Missing, Notice, Page, Tabs } from "../../parts/layout.tsx";
import { PolledLog } from "../../parts/log.tsx";
import { Table } from "../../parts/table.tsx";
import { path } from "../../router.ts";
import { VM_COLUMNS } from "../vm/list.tsx";
import { nodeActions } from "./actions.tsx";
import { NodeCharts } from "./charts.tsx";
import { roleOf } from "./list.tsx";

function Summary({ node }: { node: NodeReply }) {
  const { name, cpu_count, memory, vcpu } = node;
  return (
    <>
      <div class="tiles">
        <NodeCharts node={name} cpus={cpu_count} memoryMiB={memory.total} />
        <Chart title="Busiest interface" samples={nodeSeries("bitsPerSecond", name)} format={bitRate} />
      </div>
      <div class="columns">
        <Card title="VMs">
          <Table
            of={{ data: rowsOf(vms)?.filter((vm) => vm.node === name) }}
            keyOf={({ uuid }) => uuid}
            sortedBy="Name"
            empty="No VM is on this node."
            columns={VM_COLUMNS.filter(({ title }) => !["Node", "Networks", "Tags"].includes(title))}
          />
        </Card>
        <Card title="System">
          <Facts
            of={{
              Allocated: `${mebibytes(memory.allocated)}, ${counted(vcpu.allocated, "vCPU")}`,
              Provisioned: mebibytes(memory.provisioned),
              "Guest networks": node.networks_count,
              Kernel: `${node.kernel} ${node.arch}`,
              Version: node.pvc_version,
            }}
          />
        </Card>
      </div>
    </>
  );
}

function Checks({ node }: { node: NodeReply }) {
  return (
    <Card>
      <Table
        of={{
          data: node.health_details.toSorted((a, b) => b.health_delta - a.health_delta || a.name.localeCompare(b.name)),
        }}
        keyOf={({ name }) => name}
        empty="No check has run yet."
        columns={[
          { title: "Check", style: "mono", cell: ({ name }) => name },
          {
            title: "Result",
            cell: ({ health_delta: delta }) => (
              <Badge look={delta > 0 ? [`−${delta}%`, delta >= 50 ? "bad" : "warn"] : ["Fine", "good"]} />
            ),
          },
          { title: "Message", style: "prose fill", cell: ({ message }) => message },
          { title: "Ran", style: "dim wide", cell: ({ last_run }) => moment(last_run * 1000) },
        ]}
      />
    </Card>
  );
}

export function NodePage({ name, tab }: { name: string; tab?: string }) {
  const node = nodes.value?.get(name);
  const status = node && (
    <>
      <Badge look={nodeLook(node)} /> <Tag>{roleOf(node)}</Tag>
    </>
  );
  return (
    <Page
      title={name}
      within={["Nodes", "/nodes"]}
      status={status}
      actions={node && <Buttons of={nodeActions(node)} />}
    >
      {node?.problem && <Notice tone="bad">{node.problem}</Notice>}
      <Loaded of={{ data: nodes.value }}>
        {() =>
          !node ? <Missing>There is no such node.</Missing> : (
            <Tabs
              base={path`/nodes/${name}`}
              current={tab}
              tabs={{
                "": ["Summary", <Summary key="" node={node} />],
                checks: ["Checks", <Checks key="checks" node={node} />],
                log: [
                  "Log",
                  <PolledLog
                    key="log"
                    read={(lines) => api.call("node.log.get", { node: name, lines })}
                    label={`Log of ${name}`}
                  />,
                ],
              }}
            />
          )}
      </Loaded>
    </Page>
  );
}
