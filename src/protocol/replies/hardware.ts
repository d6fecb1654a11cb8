/** A VM's hardware on the wire. */

import { z } from "@hono/zod-openapi";
import { hardwareSchema } from "../../model/hardware/hardware.ts";

export const driveReplySchema = z.object({
  drive: z.string(),
  bus: z.string(),
  source: z.string().nullable().describe("Null if it is empty"),
  image: z.string().nullable().describe("The image's name, if the source is one"),
}).openapi("Drive");

export const hardwareReplySchema = z.object({
  ...hardwareSchema.shape,
  state_volumes: z.array(z.string()).describe("They hold its UEFI variables and its TPM"),
  state_on_node: z.string().nullable().describe("The node whose disk has any such state that is not in Ceph yet"),
}).openapi("Hardware", { description: "As the VM's next boot will have it" });

export type DriveReply = z.infer<typeof driveReplySchema>;
export type HardwareReply = z.infer<typeof hardwareReplySchema>;
