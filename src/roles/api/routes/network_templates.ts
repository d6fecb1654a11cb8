/** The provisioner's network templates. */

import { z } from "@hono/zod-openapi";
import { findEntry } from "../../../cluster/catalogue/entries.ts";
import { addTemplateNetwork, missingPart, removeTemplateNetwork } from "../../../cluster/catalogue/templates.ts";
import type { Cluster } from "../../../cluster/cluster.ts";
import { entryRoutes, orNull } from "./entry_routes.ts";
import { nonEmpty } from "../request/matching.ts";
import { networkTemplateReply, networkTemplateSchema, templateNetworkSchema } from "../replies/catalogue.ts";
import { flag, messageSchema, route } from "../request/route.ts";

const permit_duplicate = flag("Add it even if the template has that network already");

async function networksOf({ catalogue }: Cluster, name: string) {
  return networkTemplateReply(await catalogue.read((view) => findEntry(view, "networkTemplate", name))).networks;
}

async function add(cluster: Cluster, template: string, vni: string, permitDuplicate: boolean) {
  await addTemplateNetwork(cluster, template, vni, { permitDuplicate });
  return { message: `Added network ${vni} to the network template "${template}".` };
}

export const networkTemplateRoutes = [
  ...entryRoutes({
    kind: "networkTemplate",
    path: "/provisioner/template/network/{template}",
    schema: networkTemplateSchema,
    reply: networkTemplateReply,
    add: {
      params: { mac_template: z.string().optional().describe("Such as {prefix}:ff:ff:{vmid}{netid}; else random") },
      fields: ({ mac_template }) => ({ macTemplate: orNull(mac_template) ?? null, networks: [] }),
    },
  }),
  route({
    method: "get",
    path: "/provisioner/template/network/{template}/net",
    role: "viewer",
    summary: "List a network template's networks",
    stateless: true,
    reply: z.array(templateNetworkSchema),
    handle: async ({ cluster, path: { template } }) =>
      nonEmpty(await networksOf(cluster, template), `The network template "${template}" has no networks.`),
  }),
  route({
    method: "post",
    path: "/provisioner/template/network/{template}/net",
    role: "admin",
    summary: "Add a network to a network template",
    params: { vni: z.string().describe("A VNI, or upstream, cluster or storage"), permit_duplicate },
    reply: messageSchema,
    handle: ({ cluster, path, params }) => add(cluster, path.template, params.vni, params.permit_duplicate),
  }),
  route({
    method: "get",
    path: "/provisioner/template/network/{template}/net/{vni}",
    role: "viewer",
    summary: "Show a network of a network template",
    stateless: true,
    reply: templateNetworkSchema,
    async handle({ cluster, path: { template, vni } }) {
      const found = (await networksOf(cluster, template)).find((network) => network.vni === vni);
      if (!found) throw missingPart("network", template, vni);
      return found;
    },
  }),
  route({
    method: "post",
    path: "/provisioner/template/network/{template}/net/{vni}",
    role: "admin",
    summary: "Add a network to a network template",
    params: { permit_duplicate },
    reply: messageSchema,
    handle: ({ cluster, path, params }) => add(cluster, path.template, path.vni, params.permit_duplicate),
  }),
  route({
    method: "delete",
    path: "/provisioner/template/network/{template}/net/{vni}",
    role: "admin",
    summary: "Remove a network from a network template",
    reply: messageSchema,
    async handle({ cluster, path: { template, vni } }) {
      await removeTemplateNetwork(cluster, template, vni);
      return { message: `Removed network ${vni} from the network template "${template}".` };
    },
  }),
];
