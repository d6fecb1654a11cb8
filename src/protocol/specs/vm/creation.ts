/** New VMs that need no XML: from an image, or as a copy of another. */

import { z } from "@hono/zod-openapi";
import { spec } from "../../spec.ts";
import { AS_TASK, flag, overfill } from "../parts.ts";
import { metaParams } from "./meta.ts";

const MIN_MEMORY_MIB = 32;

const node = z.string().optional().describe("Left out, the selector chooses");
const networkConfig = z.string().default("").describe("cloud-init's network config, which goes on a seed disk");

export const vmCreationSpecs = [
  spec({
    id: "vm.create",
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
      force: overfill,
    },
    ...AS_TASK,
  }),
  spec({
    id: "vm.clone",
    method: "post",
    path: "/vm/{vm}/clone",
    role: "operator",
    summary: "Copy a VM and its disks, with a new UUID and new MAC addresses",
    params: {
      new_name: z.string().describe("The copy's name"),
      node,
      start: flag("Start the copy"),
      network_config: networkConfig,
      force: overfill,
    },
    ...AS_TASK,
  }),
] as const;
