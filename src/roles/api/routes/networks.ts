/** Guest networks. */

import { z } from "@hono/zod-openapi";
import type { Cluster } from "../../../cluster/cluster.ts";
import { listNetworks, requireNetwork } from "../../../cluster/network/find.ts";
import { addNetwork, modifyNetwork, removeNetwork } from "../../../cluster/network/networks.ts";
import { type NetworkChange, problemsOf } from "../../../cluster/network/readiness.ts";
import type { NetworkSettings } from "../../../model/network/settings.ts";
import type { Network } from "../../../model/records/network.ts";
import { Refusal } from "../../../model/refusal.ts";
import { limitTest, named, nonEmpty } from "../request/matching.ts";
import { changeMessage, type NetworkReply, networkReply, networkSchema, UNSET } from "../replies/network.ts";
import { messageSchema, route } from "../request/route.ts";

const setting = (description: string) => z.string().optional().describe(description);

const managedOnly = {
  domain: setting("The guests' DNS domain. Empty: the description and .local"),
  name_servers: z.array(z.string()).optional().describe(
    "Names for the NS records, or addresses of the guests' resolvers",
  ),
  ip4_network: setting("The IPv4 subnet, in CIDR form"),
  ip4_gateway: setting("Empty: the subnet's first address"),
  ip6_network: setting("The IPv6 subnet. Guests configure themselves in a /64"),
  ip6_gateway: setting("Empty: the subnet's first address"),
  dhcp4: z.boolean().optional().describe("Serve DHCP"),
  dhcp4_start: setting("The first address to lease. With no range, only reservations are served"),
  dhcp4_end: setting("The last address to lease"),
};
const settings = {
  description: setting("A name that can stand for the VNI"),
  mtu: setting("A number. Empty: the most that the underlying device carries"),
  ...managedOnly,
};
const newNetwork = {
  ...settings,
  description: z.string().describe("A name that can stand for the VNI"),
  nettype: z.enum(["managed", "bridged"]).describe("A VXLAN that the cluster routes, or a VLAN"),
};

type Params = z.output<z.ZodObject<typeof settings>>;

/** Scripts send back what they have read, and so "None" for what is not set. */
function clearable(text: string | undefined): string | null | undefined {
  return text?.trim() === "" || text === UNSET ? null : text;
}

function wholeNumber(text: string, what: string): number {
  if (/^\s*[+-]?\d{1,15}\s*$/.test(text)) return Number(text);
  throw new Refusal("invalid", `${what} cannot be "${text}". Give a whole number.`);
}

function settingsOf(params: Params): NetworkSettings {
  const mtu = clearable(params.mtu);
  return {
    description: params.description,
    mtu: typeof mtu === "string" ? wholeNumber(mtu, "The MTU") : mtu,
    domain: clearable(params.domain),
    nameServers: params.name_servers?.filter(clearable),
    ip4Network: clearable(params.ip4_network),
    ip4Gateway: clearable(params.ip4_gateway),
    ip6Network: clearable(params.ip6_network),
    ip6Gateway: clearable(params.ip6_gateway),
    dhcp: params.dhcp4,
    dhcpStart: clearable(params.dhcp4_start),
    dhcpEnd: clearable(params.dhcp4_end),
  };
}

function outcome(verb: string, change: NetworkChange, params: Params): { message: string } {
  const { vni, description, type } = change.network;
  const isGiven = (name: string): boolean => [params[name as keyof Params]].flat().some((one) => one && one !== UNSET);
  const ignored = type === "bridged" ? Object.keys(managedOnly).filter(isGiven) : [];
  const note = ignored.length > 0 ? ` Ignored ${ignored.join(", ")}: only a managed network has them.` : "";
  return changeMessage(`${verb} ${type} network ${vni}, "${description}".${note}`, change);
}

async function add(cluster: Cluster, vni: number, params: z.output<z.ZodObject<typeof newNetwork>>) {
  return outcome("Added", await addNetwork(cluster, vni, params.nettype, settingsOf(params)), params);
}

function replies({ config, store }: Cluster, networks: readonly Network[]): NetworkReply[] {
  return networks.map((network) => networkReply(config, network, problemsOf(store, network.vni)));
}

export const networkRoutes = [
  route({
    method: "get",
    path: "/network",
    role: "viewer",
    summary: "List the networks",
    params: { limit: z.string().optional().describe("A regular expression for the VNI or the description") },
    reply: z.array(networkSchema),
    handle({ cluster, params: { limit } }) {
      const isWanted = limitTest(limit);
      const found = listNetworks(cluster.store).filter(({ vni, description }) =>
        [`${vni}`, description].some(isWanted)
      );
      return replies(cluster, nonEmpty(found, "No network was found."));
    },
  }),
  route({
    method: "post",
    path: "/network",
    role: "admin",
    summary: "Add a network",
    params: { vni: z.int().describe("The VXLAN's identifier, or the VLAN"), ...newNetwork },
    reply: messageSchema,
    handle: ({ cluster, params }) => add(cluster, params.vni, params),
  }),
  route({
    method: "get",
    path: "/network/{vni}",
    role: "viewer",
    summary: "Show a network",
    reply: z.array(networkSchema),
    handle({ cluster, path: { vni: name } }) {
      const all = listNetworks(cluster.store);
      const matches = named(all, name, ({ description }) => description);
      const found = matches.length > 0 ? matches : named(all, name, ({ vni }) => String(vni));
      return replies(cluster, found.length > 0 ? found : [requireNetwork(cluster.store, name)]);
    },
  }),
  route({
    method: "post",
    path: "/network/{vni}",
    role: "admin",
    summary: "Add a network",
    params: newNetwork,
    reply: messageSchema,
    handle: ({ cluster, path, params }) => add(cluster, wholeNumber(path.vni, "The VNI"), params),
  }),
  route({
    method: "put",
    path: "/network/{vni}",
    role: "admin",
    summary: "Change a network. What is left out stays, and an empty value clears",
    params: settings,
    reply: messageSchema,
    handle: async ({ cluster, path, params }) =>
      outcome("Changed", await modifyNetwork(cluster, path.vni, settingsOf(params)), params),
  }),
  route({
    method: "delete",
    path: "/network/{vni}",
    role: "admin",
    summary: "Remove a network that no VM uses, with its leases, reservations and ACL",
    reply: messageSchema,
    async handle({ cluster, path }) {
      const { vni, description } = await removeNetwork(cluster, path.vni);
      return { message: `Removed network ${vni}, "${description}".` };
    },
  }),
];
