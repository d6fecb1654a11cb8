/** A VM's settings outside its XML, and its tags. */

import { checkMaySetProfile, checkMayTag } from "../../../../cluster/access/vm_settings.ts";
import { findVm } from "../../../../cluster/vm/find.ts";
import { addVmTag, removeVmTag, setVmMeta } from "../../../../cluster/vm/meta.ts";
import type { VmMeta } from "../../../../model/records/vm.ts";
import { Refusal } from "../../../../model/refusal.ts";
import { metaParams } from "../../../../protocol/specs/vm/meta.ts";
import type { ParamsOf } from "../../../../protocol/types.ts";
import { placementReply, tagReplies } from "../../replies/vm.ts";
import { implement } from "../../request/route.ts";

export function metaChanges(params: ParamsOf<"vm.meta.set">): Partial<VmMeta> {
  const { limit, selector, profile, migration_method, anti_affinity } = params;
  return {
    nodeLimit: limit && [...new Set(limit.join().split(",").map((node) => node.trim()).filter(Boolean))],
    selector: selector === "none" ? null : selector,
    autostart: params.autostart,
    // A client that sends back what it read sends "None".
    profile: profile === "" || profile === "None" ? null : profile,
    migrationMethod: migration_method === "none" ? null : migration_method,
    maxDowntimeMs: params.migration_max_downtime,
    antiAffinity: anti_affinity === "" ? null : anti_affinity,
    priority: params.priority,
    onPoweroff: params.on_poweroff,
  };
}

export const vmMetaRoutes = [
  implement("vm.meta.get", ({ cluster, path }) => {
    const { meta } = findVm(cluster.store, path.vm);
    return {
      name: path.vm,
      node_limit: meta.nodeLimit.length > 0 ? meta.nodeLimit : null,
      node_selector: meta.selector ?? "none",
      node_autostart: meta.autostart ? "True" as const : "False" as const,
      migration_method: meta.migrationMethod ?? "none",
      migration_max_downtime: meta.maxDowntimeMs,
      ...placementReply(meta),
    };
  }),
  implement("vm.meta.set", async ({ cluster, path, params, role }) => {
    if (Object.values(params).every((value) => value === undefined)) {
      throw new Refusal("invalid", `Nothing to change. Give one of: ${Object.keys(metaParams).join(", ")}.`);
    }
    const changes = metaChanges(params);
    if (role !== "admin") {
      checkMaySetProfile(role, findVm(cluster.store, path.vm).meta.profile, changes.profile);
      // Written again, it could undo what an admin has just chosen.
      changes.profile = undefined;
    }
    const { name } = await setVmMeta(cluster, path.vm, changes);
    return { message: `Changed the settings of VM "${name}".` };
  }),
  implement(
    "vm.tag.list",
    ({ cluster, path }) => ({ name: path.vm, tags: tagReplies(findVm(cluster.store, path.vm)) }),
  ),
  implement("vm.tag.change", async ({ cluster, path: { vm }, params, role }) => {
    checkMayTag(cluster.config, role, params.action, params.tag);
    if (params.action === "remove") {
      await removeVmTag(cluster, vm, params.tag);
      return { message: `Removed the tag "${params.tag}" from VM "${vm}".` };
    }
    await addVmTag(cluster, vm, params.tag, { protected: params.protected });
    return { message: `Added the tag "${params.tag}" to VM "${vm}".` };
  }),
];
