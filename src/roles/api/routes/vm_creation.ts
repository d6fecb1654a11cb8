/** New VMs that need no XML: from an image, or as a copy of another. */

import { z } from "@hono/zod-openapi";
import { submitVmCreation } from "../../../cluster/image/create_vm.ts";
import { submitTask } from "../../../cluster/task/tasks.ts";
import { checkClone, cloneVmTask } from "../../../cluster/vm/clone.ts";
import { findVm } from "../../../cluster/vm/find.ts";
import { readNetworkConfig } from "../../../model/cloud_init/user_data.ts";
import { parseSize } from "../../../model/values/size.ts";
import { taskAccepted, taskAcceptedSchema } from "../replies/task.ts";
import { flag, route } from "../request/route.ts";
import { metaChanges, metaParams } from "./vm_meta.ts";

const MIN_MEMORY_MIB = 32;

const node = z.string().optional().describe("Left out, the selector chooses");
const force = flag("Go ahead although the pool could pass 80%");
const networkConfig = z.string().default("").describe("cloud-init's network config, which goes on a seed disk");

export const vmCreationRoutes = [
  route({
    method: "post",
    path: "/vm/{vm}/create",
    role: "operator",
    summary: "Create a VM from an image, and start it",
    params: {
      image: z.string().describe("The image's name"),
      pool: z.string().optional().describe("Needed if several pools have that image"),
      vcpus: z.int().min(1).default(1).describe("The number of vCPUs"),
      memory: z.int().min(MIN_MEMORY_MIB).default(1024).describe("MiB"),
      disk: z.string().optional().describe("A size such as 20G; left out, the image's"),
      network: z.array(z.string()).default([]).describe("A VNI or a description for each interface"),
      ssh_key: z.array(z.string()).default([]).describe("Public keys for the image's default user"),
      userdata: z.string().default("").describe("User data for cloud-init"),
      network_config: networkConfig,
      seed_disk: flag("Put cloud-init's data on a disk, even on a managed network"),
      start: z.boolean().default(true).describe("With false, it is left stopped"),
      node,
      ...metaParams,
      user_tags: z.array(z.string()).default([]).describe("Its tags"),
      force,
    },
    status: 202,
    reply: taskAcceptedSchema,
    async handle({ cluster, path, params, caller }) {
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
        meta: metaChanges(params),
        tags: params.user_tags,
      }, caller);
      return taskAccepted(cluster.store, task);
    },
  }),
  route({
    method: "post",
    path: "/vm/{vm}/clone",
    role: "operator",
    summary: "Copy a VM and its disks, with a new UUID and new MAC addresses",
    params: {
      new_name: z.string().describe("The copy's name"),
      node,
      start: flag("Start the copy"),
      network_config: networkConfig,
      force,
    },
    status: 202,
    reply: taskAcceptedSchema,
    async handle({ cluster, path, params: { new_name, node, start, network_config, force }, caller }) {
      const source = findVm(cluster.store, path.vm);
      const secrets = { networkConfig: readNetworkConfig(network_config) };
      await checkClone(cluster, source, new_name, force);
      const params = { domain: source.name, new_name, node: node || undefined, start, force };
      const task = await submitTask(cluster, cloneVmTask, params, { requestedBy: caller, secrets });
      return taskAccepted(cluster.store, task);
    },
  }),
];
