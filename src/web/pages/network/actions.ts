/** The forms that add, change and remove a guest network. */

import type { NetworkReply } from "../../../protocol/replies/network.ts";
import { api } from "../../data/api.ts";
import type { Action } from "../../parts/actions.tsx";
import { ask } from "../../parts/dialog.tsx";
import { type Field, filled } from "../../parts/field.tsx";
import { navigate } from "../../router.ts";

function managedFields(network?: NetworkReply) {
  const { ip4, ip6, domain } = network ?? {};
  const field = <Name extends string>(name: Name, label: string, value?: string, placeholder?: string): Field<Name> => (
    { name, label, placeholder, half: true, value: value === "None" ? "" : value }
  );
  return [
    field("ip4_network", "IPv4 subnet", ip4?.network, "10.0.100.0/24"),
    field("ip4_gateway", "Gateway", ip4?.gateway, "Its first address"),
    { name: "dhcp4", label: "Serve DHCP", kind: "check", value: ip4?.dhcp_flag === "True" },
    field("dhcp4_start", "First DHCP address", ip4?.dhcp_start),
    field("dhcp4_end", "Last DHCP address", ip4?.dhcp_end),
    field("ip6_network", "IPv6 subnet", ip6?.network),
    field("domain", "DNS domain", domain),
  ] as const;
}

function askNewNetwork(nettype: NetworkReply["type"]): void {
  const isManaged = nettype === "managed";
  ask({
    title: `New ${nettype} network`,
    body: isManaged ? "A VXLAN that the cluster routes." : "A VLAN of your switches.",
    fields: [
      { name: "description", label: "Name", required: true, half: true },
      { name: "vni", label: isManaged ? "VNI" : "VLAN", kind: "number", required: true, half: true },
      ...isManaged ? managedFields() : [],
    ],
    submit: "Create",
    run: (values) => api.call("network.add", { ...filled(values), nettype }),
  });
}

export function networkActions(network: NetworkReply): Action[] {
  const { vni, description, type } = network;
  const fields = [
    { name: "description", label: "Name", required: true, value: description } as const,
    ...type === "managed" ? managedFields(network) : [],
  ];
  const askEdit = (): void =>
    ask({
      title: `Edit network ${description}`,
      fields,
      submit: "Save",
      // Only what was changed, so that a new subnet gets its own gateway and another's edit survives.
      run(values) {
        const changes: Partial<typeof values> = {};
        for (const { name, value } of fields) {
          if (name === "description" || values[name] !== String(value ?? "")) changes[name] = values[name];
        }
        return api.call("network.modify", { vni, ...changes });
      },
    });
  const askRemove = (): void =>
    ask({
      title: `Remove network ${description} (${vni})?`,
      body: "Its reservations and ACL rules go with it.",
      typed: description,
      submit: "Remove",
      danger: true,
      run: () => api.call("network.remove", { vni }).then((reply) => (navigate("/networks"), reply)),
    });
  return [
    { label: "Edit", operation: "network.modify", run: askEdit },
    { label: "Remove", operation: "network.remove", style: "danger", run: askRemove },
  ];
}

export const NEW_NETWORK: Action[] = [
  { label: "New bridged network", operation: "network.add", run: () => askNewNetwork("bridged") },
  { label: "New managed network", operation: "network.add", style: "primary", run: () => askNewNetwork("managed") },
];
