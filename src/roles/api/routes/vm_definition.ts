/** Defining, changing and removing VMs. */

import { createHash } from "node:crypto";
import { z } from "@hono/zod-openapi";
import { defineVm } from "../../../cluster/vm/define.ts";
import { modifyVm, renameVm } from "../../../cluster/vm/modify.ts";
import { removeVm } from "../../../cluster/vm/remove.ts";
import type { Vm } from "../../../model/records/vm.ts";
import { renderingOf } from "../replies/vm.ts";
import { flag, messageSchema, route } from "../request/route.ts";
import { metaChanges, metaParams } from "./vm_meta.ts";

const xml = z.string().describe("libvirt's domain XML");

function sha256Of(vm: Vm): string {
  return createHash("sha256").update(renderingOf(vm).xml).digest("hex");
}

export const vmDefinitionRoutes = [
  ...["/vm", "/vm/{vm}"].map((path) =>
    route({
      method: "post",
      path,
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
      async handle({ cluster, params }) {
        const { name, owner } = await defineVm(cluster, params.xml, {
          node: params.node || undefined,
          meta: metaChanges(params),
          userTags: params.user_tags,
          protectedTags: params.protected_tags,
        });
        return { message: `Defined VM "${name}" on ${owner}. It is stopped.` };
      },
    })
  ),
  route({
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
    async handle({ cluster, path, params: { xml, restart, expected_xml_sha256: expected } }) {
      const unchanged = (vm: Vm): boolean => expected === undefined || sha256Of(vm) === expected.toLowerCase();
      const { name, state } = await modifyVm(cluster, path.vm, xml, { restart, unchanged });
      const effect = state !== "start" ? "" : restart ? " It is restarting." : " The change applies at its next boot.";
      return { message: `Modified VM "${name}".${effect}` };
    },
  }),
  route({
    method: "post",
    path: "/vm/{vm}/rename",
    role: "admin",
    summary: "Rename a VM that is off",
    params: { new_name: z.string() },
    reply: messageSchema,
    async handle({ cluster, path, params }) {
      const { name } = await renameVm(cluster, path.vm, params.new_name);
      return { message: `Renamed VM "${path.vm}" to "${name}".` };
    },
  }),
  route({
    method: "delete",
    path: "/vm/{vm}",
    role: "admin",
    summary: "Stop a VM at once, and take it out of the cluster",
    params: { delete_disks: flag("Also remove the volumes that only this VM writes to") },
    reply: messageSchema,
    async handle({ cluster, path, params: { delete_disks } }) {
      const { vm, removedVolumes, keptVolumes } = await removeVm(cluster, path.vm, { deleteVolumes: delete_disks });
      const listed = (label: string, volumes: string[]): string =>
        volumes.length ? ` ${label}: ${volumes.join(", ")}.` : "";
      const volumes = listed("Volumes removed", removedVolumes) + listed("Volumes kept", keptVolumes);
      return { message: `${delete_disks ? "Removed" : "Undefined"} VM "${vm.name}".${volumes}` };
    },
  }),
];
