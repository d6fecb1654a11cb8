/** Defining, changing and removing VMs. */

import { createHash } from "node:crypto";
import { defineVm } from "../../../../cluster/vm/define.ts";
import { modifyVm, renameVm } from "../../../../cluster/vm/modify.ts";
import { removeVm } from "../../../../cluster/vm/remove.ts";
import type { Vm } from "../../../../model/records/vm.ts";
import type { Message } from "../../../../protocol/replies/message.ts";
import { renderingOf } from "../../replies/vm.ts";
import { type CallOf, implement } from "../../request/route.ts";
import { metaChanges } from "./meta.ts";

function sha256Of(vm: Vm): string {
  return createHash("sha256").update(renderingOf(vm).xml).digest("hex");
}

async function define({ cluster, params }: CallOf<"vm.define">): Promise<Message> {
  const { name, owner } = await defineVm(cluster, params.xml, {
    node: params.node || undefined,
    meta: metaChanges(params),
    userTags: params.user_tags,
    protectedTags: params.protected_tags,
  });
  return { message: `Defined VM "${name}" on ${owner}. It is stopped.` };
}

export const vmDefinitionRoutes = [
  implement("vm.define", define),
  implement("vm.define-by-path", define),
  implement("vm.modify", async ({ cluster, path, params: { xml, restart, expected_xml_sha256: expected } }) => {
    const unchanged = (vm: Vm): boolean => expected === undefined || sha256Of(vm) === expected.toLowerCase();
    const { name, wanted } = await modifyVm(cluster, path.vm, xml, { restart, unchanged });
    const effect = wanted !== "start" ? "" : restart ? " It is restarting." : " The change applies at its next boot.";
    return { message: `Modified VM "${name}".${effect}` };
  }),
  implement("vm.rename", async ({ cluster, path, params }) => {
    const { name } = await renameVm(cluster, path.vm, params.new_name);
    return { message: `Renamed VM "${path.vm}" to "${name}".` };
  }),
  implement("vm.remove", async ({ cluster, path, params: { delete_disks }, caller }) => {
    const { vm, removedVolumes, keptVolumes } = await removeVm(cluster, path.vm, {
      deleteVolumes: delete_disks,
      requestedBy: caller,
    });
    const listed = (label: string, volumes: string[]): string =>
      volumes.length ? ` ${label}: ${volumes.join(", ")}.` : "";
    const volumes = listed("Volumes removed", removedVolumes) + listed("Volumes kept", keptVolumes);
    return { message: `${delete_disks ? "Removed" : "Undefined"} VM "${vm.name}".${volumes}` };
  }),
];
