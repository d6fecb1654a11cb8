/** The list of VMs. */

import { useState } from "preact/hooks";
import type { VmRow } from "../../../protocol/replies/rows.ts";
import { nodes, rowsOf, vms } from "../../data/live.ts";
import { may } from "../../data/session.ts";
import { Buttons, Menu, menuColumn } from "../../parts/actions.tsx";
import { Badge, Tag, vmLook } from "../../parts/badge.tsx";
import { Filter, passes, Search, searched } from "../../parts/filters.tsx";
import { counted, mebibytes } from "../../parts/format.ts";
import { Card, Page } from "../../parts/layout.tsx";
import { type Column, Table } from "../../parts/table.tsx";
import { path } from "../../router.ts";
import { NodeLink } from "../node/list.tsx";
import { vmActions } from "./actions.tsx";
import { createVmAction } from "./create.tsx";

const tagsOf = ({ tags }: VmRow): string[] => tags.map(({ name }) => name);
const networksOf = ({ networks }: VmRow): string[] => networks.map(({ vni }) => vni);
const stateOf = (vm: VmRow): string => vmLook(vm)[0];
const textOf = (vm: VmRow): string =>
  [vm.name, vm.uuid, vm.description, ...tagsOf(vm), ...vm.networks.map(({ mac }) => mac)].join(" ");

export const VM_COLUMNS: readonly Column<VmRow>[] = [
  { title: "Name", order: ({ name }) => name, cell: ({ name }) => <a href={path`/vms/${name}`}>{name}</a> },
  { title: "State", order: stateOf, cell: (vm) => <Badge look={vmLook(vm)} /> },
  {
    title: "Node",
    order: ({ node }) => node,
    cell: ({ node, last_node }) => (
      <>
        <NodeLink name={node} /> {last_node && <small class="wide">from {last_node}</small>}
      </>
    ),
  },
  { title: "vCPUs", style: "number wide", order: ({ vcpu }) => vcpu, cell: ({ vcpu }) => vcpu },
  { title: "Memory", style: "number wide", order: ({ memory }) => memory, cell: ({ memory }) => mebibytes(memory) },
  { title: "Networks", style: "dim wide", cell: (vm) => networksOf(vm).join(", ") || "–" },
  { title: "Tags", style: "wide", cell: (vm) => tagsOf(vm).map((tag) => <Tag key={tag}>{tag}</Tag>) },
  menuColumn(({ name }) => name, (vm) => Object.values(vmActions([vm])).flat()),
];

export function Vms() {
  const [ticked, setTicked] = useState<ReadonlySet<string>>(new Set());
  const all = rowsOf(vms);
  const shown = all &&
    searched(all, textOf).filter((vm) =>
      passes("state", stateOf(vm)) && passes("node", vm.node) && passes("tag", ...tagsOf(vm)) &&
      passes("network", ...networksOf(vm))
    );
  // What a filter hides is never acted on.
  const chosen = shown?.filter(({ uuid }) => ticked.has(uuid)) ?? [];
  const { main, more } = vmActions(chosen);
  const isAll = chosen.length > 0 && chosen.length === shown?.length;
  const tick: Column<VmRow> = {
    title: "Select",
    style: "tick",
    head: (
      <input
        type="checkbox"
        aria-label="Select all"
        checked={isAll}
        indeterminate={!isAll && chosen.length > 0}
        onChange={() => setTicked(new Set(isAll ? [] : shown?.map(({ uuid }) => uuid)))}
      />
    ),
    cell: ({ uuid, name }) => (
      <input
        type="checkbox"
        aria-label={`Select ${name}`}
        checked={ticked.has(uuid)}
        onChange={() => setTicked(ticked.symmetricDifference(new Set([uuid])))}
      />
    ),
  };
  return (
    <Page title="VMs" actions={<Buttons of={[createVmAction()]} />}>
      <Card>
        <div class="toolbar">
          <Search label="Search VMs" />
          <Filter name="state" choices={all?.map(stateOf) ?? []} />
          <Filter name="node" choices={nodes.value?.keys() ?? []} />
          <Filter name="network" choices={all?.flatMap(networksOf) ?? []} />
          <Filter name="tag" choices={all?.flatMap(tagsOf) ?? []} />
          <span class="total" role="status">{shown && counted(shown.length, "VM")}</span>
        </div>
        <Table
          of={{ data: shown }}
          keyOf={({ uuid }) => uuid}
          sortedBy="Name"
          empty={all?.length ? "No VM matches." : "There is no VM yet."}
          columns={[may("vm.state.set") && tick, ...VM_COLUMNS]}
        />
      </Card>
      {chosen.length > 0 && (
        <div class="selection" role="group" aria-label="Selected VMs">
          <b>{chosen.length} selected</b>
          <Buttons of={main} />
          <Menu label="More actions" of={more} />
        </div>
      )}
    </Page>
  );
}
