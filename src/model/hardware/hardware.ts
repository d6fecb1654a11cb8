/** One description of a VM's hardware. It lies over the domain XML, which stays the truth and may hold much more. */

import { z } from "zod";
import { FIRMWARES, OPERATING_SYSTEMS } from "./choices.ts";

const diskSchema = z.object({
  target: z.string().describe("Its name in the XML, such as sda"),
  bus: z.string(),
  source: z.string().describe("pool/name, or a path on its node"),
});

const driveSchema = diskSchema.extend({
  source: z.string().nullable().describe("pool/name, perhaps with @snapshot, or a path. Null if it is empty"),
});

const interfaceSchema = z.object({
  mac: z.string(),
  source: z.string().describe("The bridge or device that it is plugged into"),
  model: z.string().nullable(),
});

/** What is chosen for a VM as a whole, by `vm create` or by a template. */
export const systemSchema = z.object({
  os: z.enum(OPERATING_SYSTEMS).nullable(),
  firmware: z.enum(FIRMWARES),
  tpm: z.boolean(),
  machine: z.string(),
  cpu: z.string().describe("A model with its extra features, as in EPYC,+ssbd; host-model; host-passthrough; default"),
});

export const hardwareSchema = systemSchema.extend({
  vcpus: z.int(),
  memory: z.int().describe("MiB"),
  disks: z.array(diskSchema),
  drives: z.array(driveSchema).describe("CD drives"),
  interfaces: z.array(interfaceSchema),
  boot: z.array(z.string()).describe("The boot order: targets of disks and drives, and MAC addresses"),
  serial: z.boolean(),
  vnc: z.string().nullable().describe("The address on which its display listens"),
});

export type System = z.infer<typeof systemSchema>;
export type Hardware = z.infer<typeof hardwareSchema>;
export type Disk = z.infer<typeof diskSchema>;
export type Drive = z.infer<typeof driveSchema>;
export type Card = z.infer<typeof interfaceSchema>;
