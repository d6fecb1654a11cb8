/** New VMs that need no XML: from an image, or as a copy of another. */

import { checkMayClone } from "../../../../cluster/access/clones.ts";
import { checkMayNameVm } from "../../../../cluster/access/names.ts";
import { checkMaySetProfile, checkMayTag } from "../../../../cluster/access/vm_settings.ts";
import { submitVmCreation } from "../../../../cluster/image/create_vm.ts";
import { submitTask } from "../../../../cluster/task/tasks.ts";
import { checkClone, cloneVmTask } from "../../../../cluster/vm/clone.ts";
import { findVm } from "../../../../cluster/vm/find.ts";
import { readNetworkConfig } from "../../../../model/cloud_init/user_data.ts";
import { parseSize } from "../../../../model/values/size.ts";
import { taskAccepted } from "../../replies/task.ts";
import { implement } from "../../request/route.ts";
import { metaChanges } from "./meta.ts";

export const vmCreationRoutes = [
  implement("vm.create", async ({ cluster, path, params, caller, role }) => {
    checkMayNameVm(role, path.vm);
    const meta = metaChanges(params);
    checkMaySetProfile(role, null, meta.profile);
    for (const tag of params.user_tags) checkMayTag(cluster.config, role, "add", tag);
    const { image, vcpus, start, force } = params;
    const task = await submitVmCreation(cluster, {
      ...{ name: path.vm, image, pool: params.pool || undefined, vcpus, memoryMiB: params.memory, start, force },
      diskBytes: params.disk ? parseSize(params.disk) : undefined,
      networks: params.network,
      sshKeys: params.ssh_key,
      userData: params.userdata,
      networkConfig: params.network_config,
      seedDisk: params.seed_disk,
      node: params.node || undefined,
      meta,
      tags: params.user_tags,
    }, caller);
    return taskAccepted(cluster.store, task);
  }),
  implement("vm.clone", async ({ cluster, path, params: given, caller, role }) => {
    const { new_name, node, start, network_config, force } = given;
    checkMayNameVm(role, new_name);
    const source = findVm(cluster.store, path.vm);
    const secrets = { networkConfig: readNetworkConfig(network_config) };
    await checkMayClone(cluster, role, source);
    await checkClone(cluster, source, new_name, force);
    const params = { domain: source.name, new_name, node: node || undefined, start, force };
    const task = await submitTask(cluster, cloneVmTask, params, { requestedBy: caller, role, secrets });
    return taskAccepted(cluster.store, task);
  }),
];
