/** One network, with its leases and its ACL. */

import type { AclRuleReply, LeaseReply, NetworkReply } from "../../../protocol/replies/network.ts";
import { api } from "../../data/api.ts";
import { rowsOf, vms } from "../../data/live.ts";
import { useList, useResource } from "../../data/resource.ts";
import { type Action, Buttons, menuColumn } from "../../parts/actions.tsx";
import { Badge, networkLook, Tag } from "../../parts/badge.tsx";
import { ask } from "../../parts/dialog.tsx";
import { filled } from "../../parts/field.tsx";
import { duration, orDash } from "../../parts/format.ts";
import { Card, Facts, Loaded, Missing, Notice, Page } from "../../parts/layout.tsx";
import { removal } from "../../parts/removal.ts";
import { Table } from "../../parts/table.tsx";
import { path } from "../../router.ts";
import { networkActions } from "./actions.ts";

function Leases({ vni }: { vni: number }) {
  const leases = useResource(`${vni}`, () => api.list("network.lease.list", { vni }), { on: ["vm"], pollMs: 5000 });
  const vmOf = new Map(rowsOf(vms)?.flatMap(({ name, networks }) => networks.map(({ mac }) => [mac, name])));
  const askReserve = (lease?: LeaseReply): void =>
    ask({
      title: "Reserve an address",
      fields: [
        { name: "macaddress", label: "MAC address", required: true, half: true, value: lease?.mac_address },
        { name: "ipaddress", label: "IPv4 address", required: true, half: true, value: lease?.ip4_address },
        { name: "hostname", label: "Host name", value: lease?.hostname.replace(/^None$/, "") },
      ],
      submit: "Reserve",
      run: (values) => api.call("network.lease.add", { vni, ...filled(values) }),
    });
  const actionsOf = (lease: LeaseReply): Action[] => [
    lease.timestamp === "static"
      ? removal(`the reservation of ${lease.ip4_address} for ${lease.mac_address}`, "network.lease.remove", {
        vni,
        mac: lease.mac_address,
      })
      : { label: "Reserve", operation: "network.lease.add", run: () => askReserve(lease) },
  ];
  return (
    <Card
      title="Leases"
      actions={
        <Buttons
          of={[{
            label: "Reserve",
            operation: "network.lease.add",
            run: () => askReserve(),
          }]}
        />
      }
    >
      <Table
        of={leases}
        keyOf={({ mac_address, timestamp }) => mac_address + (timestamp === "static")}
        sortedBy="Address"
        empty="No guest has an address here."
        columns={[
          { title: "Address", style: "mono", order: (one) => one.ip4_address, cell: (one) => one.ip4_address },
          { title: "Host name", style: "wide", cell: ({ hostname }) => orDash(hostname) },
          {
            title: "VM",
            cell: ({ mac_address: mac }) =>
              vmOf.has(mac) ? <a href={path`/vms/${vmOf.get(mac)!}`}>{vmOf.get(mac)}</a> : "–",
          },
          { title: "MAC", style: "mono dim wide", cell: ({ mac_address }) => mac_address },
          {
            title: "Lasts",
            style: "dim",
            cell: ({ timestamp }) =>
              timestamp === "static" ? <Tag>reserved</Tag> : duration(Number(timestamp) * 1000 - Date.now()),
          },
          menuColumn(({ ip4_address }) => ip4_address, actionsOf),
        ]}
      />
    </Card>
  );
}

function Acl({ vni }: { vni: number }) {
  const rules = useResource(`${vni}`, () => api.list("network.acl.list", { vni }));
  const askAdd = (): void =>
    ask({
      title: "New ACL rule",
      fields: [
        { name: "description", label: "Name", required: true },
        { name: "rule", label: "nftables rule", required: true, placeholder: "tcp dport 22 accept" },
        { name: "direction", label: "Direction", choices: ["in", "out"], half: true },
        { name: "order", label: "Place", kind: "number", placeholder: "Last", half: true },
      ],
      submit: "Add",
      run: (values) => api.call("network.acl.add", { vni, ...filled(values) }),
    });
  return (
    <Card title="ACL" actions={<Buttons of={[{ label: "Add rule", operation: "network.acl.add", run: askAdd }]} />}>
      <Table
        of={rules}
        keyOf={({ description }) =>
          description}
        empty="There is no rule."
        columns={[
          { title: "Place", cell: ({ direction, order }) => <Tag>{direction} {order}</Tag> },
          {
            title: "Name",
            cell: ({ description }) =>
              description,
          },
          { title: "Rule", style: "mono prose", cell: ({ rule }) => rule },
          menuColumn<AclRuleReply>(
            ({ description }) => description,
            (
              { description, rule },
            ) => [removal(`rule ${description}`, "network.acl.remove", { vni, description }, { body: rule })],
          ),
        ]}
      />
    </Card>
  );
}

function Settings({ of: { vni, type, mtu, domain, ip4, ip6, name_servers } }: { of: NetworkReply }) {
  const subnetOf = ({ network, gateway }: NetworkReply["ip6"]) => network !== "None" && `${network} via ${gateway}`;
  return (
    <Card title="Settings">
      <Facts
        of={{
          Type: type,
          [type === "managed" ? "VNI" : "VLAN"]: vni,
          MTU: mtu,
          IPv4: subnetOf(ip4),
          DHCP: ip4.dhcp_flag === "True" &&
            (ip4.dhcp_start === "None" ? "Reservations only" : `${ip4.dhcp_start} to ${ip4.dhcp_end}`),
          IPv6: subnetOf(ip6),
          Domain: domain !== "None" && domain,
          "Name servers": name_servers.join(", ") || undefined,
        }}
      />
    </Card>
  );
}

export function NetworkPage({ vni }: { vni: string }) {
  const networks = useList("network.list", { on: ["network"] });
  const network = networks.data?.find((one) => String(one.vni) === vni);
  return (
    <Page
      title={network?.description ?? vni}
      within={["Networks", "/networks"]}
      status={network && <Badge look={networkLook(network)} />}
      actions={network && <Buttons of={networkActions(network)} />}
    >
      {Object.entries(network?.problems ?? {}).map(([node, text]) => (
        <Notice key={node} tone="bad">{node}: {text}</Notice>
      ))}
      <Loaded of={networks}>
        {() =>
          !network
            ? <Missing>There is no such network.</Missing>
            : network.type === "bridged"
            ? <Settings of={network} />
            : (
              <div class="columns">
                <div>
                  <Leases vni={network.vni} />
                  <Acl vni={network.vni} />
                </div>
                <Settings of={network} />
              </div>
            )}
      </Loaded>
    </Page>
  );
}
