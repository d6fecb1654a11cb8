/** OSDs. */

import { CONFIRMED } from "../../../protocol/request.ts";
import type { OsdReply } from "../../../protocol/replies/osd.ts";
import { api } from "../../data/api.ts";
import { nodes } from "../../data/live.ts";
import { useList } from "../../data/resource.ts";
import { type Action, menuColumn } from "../../parts/actions.tsx";
import { Badge, type Look } from "../../parts/badge.tsx";
import { Meter } from "../../parts/chart.tsx";
import { ask } from "../../parts/dialog.tsx";
import { kibibytes, orDash } from "../../parts/format.ts";
import { Card } from "../../parts/layout.tsx";
import { removal } from "../../parts/removal.ts";
import { Table } from "../../parts/table.tsx";
import { NodeLink } from "../node/list.tsx";

export const NEW_OSD: Action = {
  label: "Add OSD",
  operation: "storage.osd.add",
  style: "primary",
  run: () =>
    ask({
      title: "Add an OSD",
      body: "Ceph takes the whole device that you name here, and overwrites it.",
      fields: [
        { name: "node", label: "Node", choices: [...nodes.value?.keys() ?? []], half: true },
        { name: "device", label: "Device", placeholder: "/dev/sdb", required: true, half: true },
        { name: "weight", label: "Weight", kind: "number", value: 1, half: true },
      ],
      submit: "Add",
      danger: true,
      run: (values) => api.call("storage.osd.add", values),
    }),
};

function lookOf({ stats }: OsdReply): Look {
  return [`${stats.up ? "Up" : "Down"}, ${stats.in ? "in" : "out"}`, !stats.up ? "bad" : stats.in ? "good" : "warn"];
}

function actionsOf({ id, node, device, stats, is_split }: OsdReply): Action[] {
  const state = stats.in ? "out" : "in";
  const askState = (): void =>
    ask({
      title: `Mark OSD ${id} ${state}?`,
      body: `Ceph then moves data ${stats.in ? "off" : "onto"} it.`,
      submit: `Mark ${state}`,
      run: () => api.call("storage.osd.state.set", { osdid: id, state }),
    });
  const body = `Its data moves to other OSDs, and then ${device || "its store"} on ${node} is erased.` +
    (is_split ? " That device holds other OSDs too." : "");
  return [
    { label: `Mark ${state}`, operation: "storage.osd.state.set", run: askState },
    removal(`OSD ${id}`, "storage.osd.remove", { osdid: id, ...CONFIRMED }, { body, typed: `osd.${id}` }),
  ];
}

export function Osds() {
  return (
    <Card>
      <Table
        of={useList("storage.osd.list", { on: ["fault", "task"] })}
        keyOf={({ id }) => id}
        sortedBy="OSD"
        empty="There is no OSD yet."
        columns={[
          { title: "OSD", order: ({ id }) => id, cell: ({ id }) => <b>osd.{id}</b> },
          { title: "State", cell: (osd) => <Badge look={lookOf(osd)} /> },
          { title: "Node", order: ({ node }) => node, cell: ({ node }) => node ? <NodeLink name={node} /> : "–" },
          { title: "Device", style: "mono wide", cell: ({ device }) => orDash(device) },
          {
            title: "Used",
            style: "wide",
            order: ({ stats }) => stats.utilization,
            cell: ({ stats: { kb, kb_used } }) => (
              <Meter used={kb_used} total={kb}>{kibibytes(kb_used)} / {kibibytes(kb)}</Meter>
            ),
          },
          { title: "Class", style: "dim wide", cell: ({ stats }) => orDash(stats.class) },
          { title: "Weight", style: "number dim wide", cell: ({ stats }) => Number(stats.weight.toFixed(3)) },
          { title: "PGs", style: "number dim wide", cell: ({ stats }) => stats.pgs },
          menuColumn(({ id }) => `OSD ${id}`, actionsOf),
        ]}
      />
    </Card>
  );
}
