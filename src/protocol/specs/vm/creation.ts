/** New VMs that need no XML: from an image, with an installer, or as a copy of another. */

import { z } from "@hono/zod-openapi";
import { spec } from "../../spec.ts";
import { AS_TASK, flag, optionalText, overfill } from "../parts.ts";
import { MIN_MEMORY_MIB, systemParams, uefiVars } from "./hardware.ts";
import { metaParams } from "./meta.ts";

const texts = (description: string) => z.array(z.string()).default([]).describe(description);

const node = z.string().optional().describe("Left out, the selector chooses");
const networkConfig = z.string().default("").describe("cloud-init's network config, which goes on a seed disk");

export const vmCreationSpecs = [
  spec({
    id: "vm.create",
    method: "post",
    path: "/vm/{vm}/create",
    role: "operator",
    summary: "Create a VM from an image, with ISOs or blank, and start it",
    params: {
      image: optionalText("The image that its first disk begins as"),
      iso: texts("An image for each CD drive"),
      pool: optionalText("For its disks. Needed if several pools have the image, or if there is no image or ISO"),
      ...systemParams,
      uefi_vars: uefiVars,
      vcpus: z.int().min(1).optional().describe("The number of vCPUs. Left out, it has 1, and Windows 2"),
      memory: z.int().min(MIN_MEMORY_MIB).optional().describe("MiB. Left out, it has 1024, and Windows 4096"),
      disk: texts(
        "Each a size such as 20G, perhaps with ,pool=POOL and ,bus=BUS. Left out, it has one of the image's size",
      ),
      network: texts("A VNI or a description for each interface"),
      mac: texts("A MAC address for each interface in turn"),
      card: optionalText("The model of its network cards"),
      address: texts("For each interface in turn: an IPv4 address, perhaps with /PREFIX, or dhcp"),
      gateway: optionalText("For a static address on a network that is not managed"),
      dns: texts("Name servers, for a static address"),
      ssh_key: z.array(z.string()).default([]).describe("Public keys for the image's default user"),
      userdata: z.string().default("").describe("User data for cloud-init"),
      network_config: networkConfig,
      seed_disk: flag("Give it a seed for cloud-init even with no image, key or user data"),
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
      keep_tpm: flag("Copy its TPM too, with all that is sealed in it"),
      network_config: networkConfig,
      force: overfill,
    },
    ...AS_TASK,
  }),
] as const;
