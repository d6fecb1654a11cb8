/** New VMs that need no XML: from an image, with an installer, or as a copy of another. */

import { checkMayClone } from "../../../../cluster/access/clones.ts";
import { checkMayNameVm } from "../../../../cluster/access/names.ts";
import { checkMaySetProfile, checkMayTag } from "../../../../cluster/access/vm_settings.ts";
import { submitVmCreation } from "../../../../cluster/making/vm_request.ts";
import { submitTask } from "../../../../cluster/task/tasks.ts";
import { checkClone, cloneVmTask } from "../../../../cluster/vm/clone.ts";
import { findVm } from "../../../../cluster/vm/find.ts";
import { readNetworkConfig } from "../../../../model/cloud_init/user_data.ts";
import { taskAccepted } from "../../replies/task.ts";
import { implement } from "../../request/route.ts";
import { systemIn } from "./hardware.ts";
import { metaChanges } from "./meta.ts";

export const vmCreationRoutes = [
  implement("vm.create", async ({ cluster, path, params, caller, role }) => {
    checkMayNameVm(role, path.vm);
    const meta = metaChanges(params);
    checkMaySetProfile(role, null, meta.profile);
    for (const tag of params.user_tags) checkMayTag(cluster.config, role, "add", tag);
    const task = await submitVmCreation(cluster, {
      name: path.vm,
      image: params.image || undefined,
      isos: params.iso.filter(Boolean),
      pool: params.pool || undefined,
      system: systemIn(params),
      uefiVariables: params.uefi_vars || undefined,
      vcpus: params.vcpus,
      memoryMiB: params.memory,
      disks: params.disk,
      macs: params.mac,
      card: params.card || undefined,
      addressing: { addresses: params.address, gateway: params.gateway || undefined, dns: params.dns },
      start: params.start,
      force: params.force,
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
    const { new_name, node, start, network_config, force, keep_tpm } = given;
    checkMayNameVm(role, new_name);
    const source = findVm(cluster.store, path.vm);
    const secrets = { networkConfig: readNetworkConfig(network_config) };
    await checkMayClone(cluster, role, source);
    await checkClone(cluster, source, new_name, { force, keep_tpm });
    const params = { domain: source.name, new_name, node: node || undefined, start, force, keep_tpm };
    const task = await submitTask(cluster, cloneVmTask, params, { requestedBy: caller, role, secrets });
    return taskAccepted(cluster.store, task);
  }),
];
