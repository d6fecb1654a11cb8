/** A VM's hardware, its CD drives, and the state of its firmware. */

import { z } from "@hono/zod-openapi";
import { FIRMWARES, OPERATING_SYSTEMS } from "../../../model/hardware/choices.ts";
import { driveReplySchema, hardwareReplySchema } from "../../replies/hardware.ts";
import { messageSchema } from "../../replies/message.ts";
import { spec } from "../../spec.ts";
import { AS_TASK, CONFIRMATION, flag, optionalText } from "../parts.ts";

export const MIN_MEMORY_MIB = 32;

export const systemParams = {
  os: z.enum(OPERATING_SYSTEMS).optional().describe("What the guest is"),
  firmware: z.enum(FIRMWARES).optional().describe("uefi-secure has Secure Boot on"),
  tpm: z.boolean().optional().describe("Whether it has a TPM 2.0"),
  machine: optionalText("pc, q35, or a version such as pc-q35-7.2"),
  cpu: optionalText(
    "A model such as EPYC or EPYC,+ssbd; host-model; host-passthrough; or common, which every node has",
  ),
};

export const uefiVars = optionalText("An image of UEFI variables, in place of the usual template");

const drive = optionalText("Its name, such as sdb. Needed only where there is a choice");

export const vmHardwareSpecs = [
  spec({
    id: "vm.hardware.get",
    method: "get",
    path: "/vm/{vm}/hardware",
    role: "viewer",
    summary: "Show a VM's hardware",
    reply: hardwareReplySchema,
  }),
  spec({
    id: "vm.hardware.set",
    method: "post",
    path: "/vm/{vm}/hardware",
    role: "admin",
    summary: "Change the hardware that is given, for the VM's next boot",
    params: {
      ...systemParams,
      vcpus: z.int().min(1).optional().describe("The number of vCPUs"),
      memory: z.int().min(MIN_MEMORY_MIB).optional().describe("MiB"),
      bus: z.array(z.string()).default([]).describe("BUS for every disk, or TARGET=BUS for one disk or drive"),
      card: z.array(z.string()).default([]).describe("MODEL for every interface, or MAC=MODEL for one"),
      restart: flag("Restart it, if it runs"),
    },
    reply: messageSchema,
  }),
  spec({
    id: "vm.boot-order.set",
    method: "post",
    path: "/vm/{vm}/boot-order",
    role: "operator",
    summary: "Set the order in which a VM tries its devices, from its next boot on",
    params: { device: z.array(z.string()).min(1).describe("Each a target, a MAC address, or disk, cdrom or network") },
    reply: messageSchema,
  }),
  spec({
    id: "vm.cdrom.list",
    method: "get",
    path: "/vm/{vm}/cdrom",
    role: "viewer",
    summary: "List a VM's CD drives",
    reply: z.array(driveReplySchema),
  }),
  spec({
    id: "vm.cdrom.insert",
    method: "post",
    path: "/vm/{vm}/cdrom",
    role: "operator",
    summary: "Put an ISO into a VM's drive, also while it runs",
    params: {
      iso: z.string().describe("An image. An admin may also give a volume, as pool/name"),
      pool: optionalText("Needed if several pools have that image"),
      drive,
    },
    reply: messageSchema,
  }),
  spec({
    id: "vm.cdrom.eject",
    method: "delete",
    path: "/vm/{vm}/cdrom",
    role: "operator",
    summary: "Take the CD out of a VM's drive, also while it runs",
    params: { drive },
    reply: messageSchema,
  }),
  spec({
    id: "vm.firmware.reset",
    method: "post",
    path: "/vm/{vm}/firmware/reset",
    role: "admin",
    summary: "Give a VM that is off new UEFI variables or a new TPM. With neither chosen, it gets both",
    params: {
      variables: flag("Replace its UEFI variables"),
      tpm: flag("Replace its TPM, and lose all that is sealed in it"),
      firmware: z.enum(["uefi", "uefi-secure"]).optional().describe("Change to this firmware too"),
      uefi_vars: uefiVars,
      ...CONFIRMATION,
    },
    ...AS_TASK,
  }),
  spec({
    id: "vm.seed.add",
    method: "post",
    path: "/vm/{vm}/seed",
    role: "admin",
    summary: "Give a seed disk to a VM that has had to ask the metadata service who it is",
    ...AS_TASK,
  }),
] as const;
