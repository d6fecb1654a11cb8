/** Defining, changing and removing VMs. */

import { createHash } from "node:crypto";
import { untilStateIsAdopted } from "../../../../cluster/firmware/adopt.ts";
import { defineVm } from "../../../../cluster/vm/define.ts";
import { checkGivenXml } from "../../../../cluster/vm/given_xml.ts";
import { modifyVm, renameVm } from "../../../../cluster/vm/modify.ts";
import { removeVm } from "../../../../cluster/vm/remove.ts";
import { nvramFileOf } from "../../../../model/domain/firmware.ts";
import { parseDomain } from "../../../../model/domain/read.ts";
import { stateVolumesIn } from "../../../../model/domain/volumes.ts";
import type { Vm } from "../../../../model/records/vm.ts";
import type { Message } from "../../../../protocol/replies/message.ts";
import { TASKS } from "../../../../store/collections.ts";
import { renderingOf } from "../../replies/vm.ts";
import { type CallOf, implement } from "../../request/route.ts";
import { metaChanges } from "./meta.ts";

function sha256Of(vm: Vm): string {
  return createHash("sha256").update(renderingOf(vm).xml).digest("hex");
}

/** The end of the answer to a change of a VM's XML. */
export function whenItApplies({ wanted }: Vm, restart: boolean): string {
  return wanted !== "start" ? "" : restart ? " It is restarting." : " The change applies at its next boot.";
}

async function define({ cluster, params }: CallOf<"vm.define">): Promise<Message> {
  await checkGivenXml(cluster, params.xml);
  const earlier = cluster.store.list(TASKS);
  const vm = await defineVm(cluster, params.xml, {
    node: params.node || undefined,
    meta: metaChanges(params),
    userTags: params.user_tags,
    protectedTags: params.protected_tags,
  });
  const defined = `Defined VM "${vm.name}" on ${vm.owner}. It is stopped.`;
  return { message: [defined, ...await untilStateIsAdopted(cluster, vm, earlier)].join(" ") };
}

export const vmDefinitionRoutes = [
  implement("vm.define", define),
  implement("vm.define-by-path", define),
  implement("vm.modify", async ({ cluster, path, params: { xml, restart, expected_xml_sha256: expected } }) => {
    const unchanged = (vm: Vm): boolean => expected === undefined || sha256Of(vm) === expected.toLowerCase();
    await checkGivenXml(cluster, xml);
    const earlier = cluster.store.list(TASKS);
    const vm = await modifyVm(cluster, path.vm, xml, { restart, unchanged });
    const [file, { nvram }] = [nvramFileOf(parseDomain(xml)), stateVolumesIn(vm.xml)];
    const unread = file && nvram ? [`Its UEFI variables stay in ${nvram}, and ${file} is not read.`] : [];
    const modified = `Modified VM "${vm.name}".${whenItApplies(vm, restart)}`;
    return { message: [modified, ...unread, ...await untilStateIsAdopted(cluster, vm, earlier)].join(" ") };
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
