/** Defining, changing and removing VMs. */

import { z } from "@hono/zod-openapi";
import { messageSchema } from "../../replies/message.ts";
import { spec } from "../../spec.ts";
import { flag } from "../parts.ts";
import { metaParams } from "./meta.ts";

const xml = z.string().describe("libvirt's domain XML");

const defining = {
  role: "admin",
  summary: "Define a stopped VM, which its XML names",
  params: {
    xml,
    node: z.string().optional().describe("Left out, the selector chooses"),
    ...metaParams,
    user_tags: z.array(z.string()).optional(),
    protected_tags: z.array(z.string()).optional(),
  },
  reply: messageSchema,
} as const;

export const vmDefinitionSpecs = [
  spec({
    id: "vm.define",
    method: "post",
    path: "/vm",
    ...defining,
  }),
  spec({
    id: "vm.define-by-path",
    method: "post",
    path: "/vm/{vm}",
    ...defining,
  }),
  spec({
    id: "vm.modify",
    method: "put",
    path: "/vm/{vm}",
    role: "admin",
    summary: "Replace a VM's XML",
    params: {
      xml,
      restart: flag("Restart it, if it runs"),
      expected_xml_sha256: z.string().optional().describe("Refuse, unless the xml of a GET still has this digest"),
    },
    reply: messageSchema,
  }),
  spec({
    id: "vm.rename",
    method: "post",
    path: "/vm/{vm}/rename",
    role: "admin",
    summary: "Rename a VM that is off",
    params: { new_name: z.string() },
    reply: messageSchema,
  }),
  spec({
    id: "vm.remove",
    method: "delete",
    path: "/vm/{vm}",
    role: "admin",
    summary: "Stop a VM at once, and take it out of the cluster",
    params: { delete_disks: flag("Also remove the volumes that only this VM writes to") },
    reply: messageSchema,
  }),
] as const;
