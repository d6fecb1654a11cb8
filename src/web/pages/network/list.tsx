/** The list of guest networks. */

import { rowsOf, vms } from "../../data/live.ts";
import { useList } from "../../data/resource.ts";
import { Buttons, menuColumn } from "../../parts/actions.tsx";
import { Badge, networkLook, Tag } from "../../parts/badge.tsx";
import { orDash } from "../../parts/format.ts";
import { Card, Page } from "../../parts/layout.tsx";
import { Table } from "../../parts/table.tsx";
import { path } from "../../router.ts";
import { networkActions, NEW_NETWORK } from "./actions.ts";

export function Networks() {
  const networks = useList("network.list", { on: ["network"] });
  const countOn = (vni: number) => rowsOf(vms)?.filter((vm) => vm.networks.some((one) => one.vni === `${vni}`)).length;
  return (
    <Page title="Networks" actions={<Buttons of={NEW_NETWORK} />}>
      <Card>
        <Table
          of={networks}
          keyOf={({ vni }) => vni}
          sortedBy="VNI"
          empty="There is no guest network yet."
          columns={[
            {
              title: "Name",
              order: (one) => one.description,
              cell: ({ vni, description }) => <a href={path`/networks/${vni}`}>{description}</a>,
            },
            { title: "VNI", order: ({ vni }) => vni, cell: ({ vni }) => vni },
            { title: "State", cell: (network) => <Badge look={networkLook(network)} /> },
            { title: "Type", style: "wide", cell: ({ type }) => <Tag>{type}</Tag> },
            { title: "IPv4", style: "mono wide", cell: ({ ip4 }) => orDash(ip4.network) },
            { title: "IPv6", style: "mono wide", cell: ({ ip6 }) => orDash(ip6.network) },
            { title: "DHCP", style: "wide", cell: ({ ip4 }) => ip4.dhcp_flag === "True" ? "On" : "–" },
            {
              title: "VMs",
              style: "number",
              cell: ({ vni }) => <a class="plain" href={path`/vms?network=${vni}`}>{countOn(vni)}</a>,
            },
            menuColumn(({ description }) => description, networkActions),
          ]}
        />
      </Card>
    </Page>
  );
}
