/** The provisioner's network templates. */

import { z } from "@hono/zod-openapi";
import { networkTemplateSchema, templateNetworkSchema } from "../../replies/catalogue.ts";
import { messageSchema } from "../../replies/message.ts";
import { spec } from "../../spec.ts";
import { entrySpecs } from "./entries.ts";
import { flag } from "../parts.ts";

const permit_duplicate = flag("Add it even if the template has that network already");

const template = entrySpecs(
  "provisioner.network-template",
  "networkTemplate",
  "/provisioner/template/network",
  "template",
);

export const networkTemplateSpecs = [
  ...template.readAndAdd(networkTemplateSchema, {
    mac_template: z.string().optional().describe("Such as {prefix}:ff:ff:{vmid}{netid}; else random"),
  }),
  template.remove,
  spec({
    id: "provisioner.network-template.net.list",
    method: "get",
    path: "/provisioner/template/network/{template}/net",
    role: "viewer",
    summary: "List a network template's networks",
    stateless: true,
    reply: z.array(templateNetworkSchema),
  }),
  spec({
    id: "provisioner.network-template.net.add",
    method: "post",
    path: "/provisioner/template/network/{template}/net",
    role: "admin",
    summary: "Add a network to a network template",
    params: { vni: z.string().describe("A VNI, or upstream, cluster or storage"), permit_duplicate },
    reply: messageSchema,
  }),
  spec({
    id: "provisioner.network-template.net.get",
    method: "get",
    path: "/provisioner/template/network/{template}/net/{vni}",
    role: "viewer",
    summary: "Show a network of a network template",
    stateless: true,
    reply: templateNetworkSchema,
  }),
  spec({
    id: "provisioner.network-template.net.add-by-path",
    method: "post",
    path: "/provisioner/template/network/{template}/net/{vni}",
    role: "admin",
    summary: "Add a network to a network template",
    params: { permit_duplicate },
    reply: messageSchema,
  }),
  spec({
    id: "provisioner.network-template.net.remove",
    method: "delete",
    path: "/provisioner/template/network/{template}/net/{vni}",
    role: "admin",
    summary: "Remove a network from a network template",
    reply: messageSchema,
  }),
] as const;
