/** The forms that add, change and remove a guest network. */

import type { NetworkReply } from "../../../protocol/replies/network.ts";
import { post, put, remove } from "../../data/api.ts";
import type { Action } from "../../parts/actions.tsx";
import { ask } from "../../parts/dialog.tsx";
import { type Field, filled } from "../../parts/field.tsx";
import { navigate, path } from "../../router.ts";

function managedFields(network?: NetworkReply): Field[] {
  const { ip4, ip6, domain } = network ?? {};
  const field = (name: string, label: string, value?: string, placeholder?: string): Field => (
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
  ];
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
    run: (values) => post("/network", { ...filled(values), nettype }),
  });
}

export function networkActions(network: NetworkReply): Action[] {
  const { vni, description, type } = network;
  const fields = [
    { name: "description", label: "Name", required: true, value: description },
    ...type === "managed" ? managedFields(network) : [],
  ];
  const askEdit = (): void =>
    ask({
      title: `Edit network ${description}`,
      fields,
      submit: "Save",
      // Only what was changed, so that a new subnet gets its own gateway and another's edit survives.
      run: (values) =>
        put(
          path`/network/${vni}`,
          Object.fromEntries(
            fields.filter(({ name, value }) => name === "description" || values[name] !== String(value ?? ""))
              .map(({ name }) => [name, values[name]]),
          ),
        ),
    });
  const askRemove = (): void =>
    ask({
      title: `Remove network ${description} (${vni})?`,
      body: "Its reservations and ACL rules go with it.",
      typed: description,
      submit: "Remove",
      danger: true,
      run: () => remove(path`/network/${vni}`).then((reply) => (navigate("/networks"), reply)),
    });
  return [
    { label: "Edit", role: "admin", run: askEdit },
    { label: "Remove", role: "admin", style: "danger", run: askRemove },
  ];
}

export const NEW_NETWORK: Action[] = [
  { label: "New bridged network", role: "admin", run: () => askNewNetwork("bridged") },
  { label: "New managed network", role: "admin", style: "primary", run: () => askNewNetwork("managed") },
];
