/** The provisioner's system templates. */

import { z } from "@hono/zod-openapi";
import { systemTemplateSchema } from "../../replies/catalogue.ts";
import { entrySpecs } from "./entries.ts";
import { systemParams } from "../vm/hardware.ts";
import { metaParams } from "../vm/meta.ts";

const params = z.object({
  vcpus: z.int().describe("The number of vCPUs"),
  vram: z.int().describe("Memory in MiB"),
  serial: z.boolean().describe("Give it a serial console, and so a log"),
  vnc: z.boolean().describe("Give it a VNC console"),
  vnc_bind: z.string().optional().describe("The address on which VNC listens"),
  node_limit: metaParams.limit,
  node_selector: metaParams.selector,
  node_autostart: metaParams.autostart,
  migration_method: metaParams.migration_method,
  migration_max_downtime: metaParams.migration_max_downtime,
  ...systemParams,
  default_hardware: z.boolean().optional().describe("First forget the os, firmware, tpm, machine and cpu that it has"),
});

const template = entrySpecs(
  "provisioner.system-template",
  "systemTemplate",
  "/provisioner/template/system",
  "template",
);

export const systemTemplateSpecs = [
  ...template.readAndAdd(systemTemplateSchema, params.shape),
  template.modify(params.partial().shape, 404),
  template.remove,
] as const;
