/** The provisioner's network templates. */

import { findEntry } from "../../../../cluster/catalogue/entries.ts";
import { addTemplateNetwork, missingPart, removeTemplateNetwork } from "../../../../cluster/catalogue/templates.ts";
import type { Cluster } from "../../../../cluster/cluster.ts";
import { entryRoutes, orNull } from "./entry_routes.ts";
import { nonEmpty } from "../../request/matching.ts";
import { networkTemplateReply } from "../../replies/catalogue.ts";
import { implement } from "../../request/route.ts";

async function networksOf({ catalogue }: Cluster, name: string) {
  return networkTemplateReply(await catalogue.read((view) => findEntry(view, "networkTemplate", name))).networks;
}

async function add(cluster: Cluster, template: string, vni: string, permitDuplicate: boolean) {
  await addTemplateNetwork(cluster, template, vni, { permitDuplicate });
  return { message: `Added network ${vni} to the network template "${template}".` };
}

export const networkTemplateRoutes = [
  ...entryRoutes("provisioner.network-template", {
    kind: "networkTemplate",
    reply: networkTemplateReply,
    added: ({ mac_template }) => ({ macTemplate: orNull(mac_template) ?? null, networks: [] }),
  }),
  implement(
    "provisioner.network-template.net.list",
    async ({ cluster, path: { template } }) =>
      nonEmpty(await networksOf(cluster, template), `The network template "${template}" has no networks.`),
  ),
  implement(
    "provisioner.network-template.net.add",
    ({ cluster, path, params }) => add(cluster, path.template, params.vni, params.permit_duplicate),
  ),
  implement("provisioner.network-template.net.get", async ({ cluster, path: { template, vni } }) => {
    const found = (await networksOf(cluster, template)).find((network) => network.vni === vni);
    if (!found) throw missingPart("network", template, vni);
    return found;
  }),
  implement(
    "provisioner.network-template.net.add-by-path",
    ({ cluster, path, params }) => add(cluster, path.template, path.vni, params.permit_duplicate),
  ),
  implement("provisioner.network-template.net.remove", async ({ cluster, path: { template, vni } }) => {
    await removeTemplateNetwork(cluster, template, vni);
    return { message: `Removed network ${vni} from the network template "${template}".` };
  }),
];
