/** Guest networks. */

import type { Cluster } from "../../../../cluster/cluster.ts";
import { listNetworks, requireNetwork } from "../../../../cluster/network/find.ts";
import { addNetwork, modifyNetwork, removeNetwork } from "../../../../cluster/network/networks.ts";
import { type NetworkChange, problemsOf } from "../../../../cluster/network/readiness.ts";
import type { NetworkSettings } from "../../../../model/network/settings.ts";
import type { Network } from "../../../../model/records/network.ts";
import { Refusal } from "../../../../model/refusal.ts";
import type { NetworkReply } from "../../../../protocol/replies/network.ts";
import { managedOnlyParams } from "../../../../protocol/specs/network/networks.ts";
import type { ParamsOf } from "../../../../protocol/types.ts";
import { limitTest, named, nonEmpty } from "../../request/matching.ts";
import { changeMessage, networkReply, UNSET } from "../../replies/network.ts";
import { implement } from "../../request/route.ts";

type Params = ParamsOf<"network.modify">;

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
  const ignored = type === "bridged" ? Object.keys(managedOnlyParams).filter(isGiven) : [];
  const note = ignored.length > 0 ? ` Ignored ${ignored.join(", ")}: only a managed network has them.` : "";
  return changeMessage(`${verb} ${type} network ${vni}, "${description}".${note}`, change);
}

async function add(cluster: Cluster, vni: number, params: ParamsOf<"network.add-by-path">) {
  return outcome("Added", await addNetwork(cluster, vni, params.nettype, settingsOf(params)), params);
}

function replies({ config, store }: Cluster, networks: readonly Network[]): NetworkReply[] {
  return networks.map((network) => networkReply(config, network, problemsOf(store, network.vni)));
}

export const networkRoutes = [
  implement("network.list", ({ cluster, params: { limit } }) => {
    const isWanted = limitTest(limit);
    const found = listNetworks(cluster.store).filter(({ vni, description }) => [`${vni}`, description].some(isWanted));
    return replies(cluster, nonEmpty(found, "No network was found."));
  }),
  implement("network.add", ({ cluster, params }) => add(cluster, params.vni, params)),
  implement("network.get", ({ cluster, path: { vni: name } }) => {
    const all = listNetworks(cluster.store);
    const matches = named(all, name, ({ description }) => description);
    const found = matches.length > 0 ? matches : named(all, name, ({ vni }) => String(vni));
    return replies(cluster, found.length > 0 ? found : [requireNetwork(cluster.store, name)]);
  }),
  implement(
    "network.add-by-path",
    ({ cluster, path, params }) => add(cluster, wholeNumber(path.vni, "The VNI"), params),
  ),
  implement(
    "network.modify",
    async ({ cluster, path, params }) =>
      outcome("Changed", await modifyNetwork(cluster, path.vni, settingsOf(params)), params),
  ),
  implement("network.remove", async ({ cluster, path }) => {
    const { vni, description } = await removeNetwork(cluster, path.vni);
    return { message: `Removed network ${vni}, "${description}".` };
  }),
];
