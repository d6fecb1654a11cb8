/** The provisioner's system templates. */

import { z } from "@hono/zod-openapi";
import { entryRoutes, orNull } from "./entry_routes.ts";
import { systemTemplateReply, systemTemplateSchema } from "../replies/catalogue.ts";
import { metaChanges, metaParams } from "./vm_meta.ts";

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
});

function fieldsOf(given: Partial<z.output<typeof params>>) {
  const { vcpus, vram: memoryMiB, serial, vnc, node_limit, node_selector, node_autostart } = given;
  const { nodeLimit, selector, autostart, migrationMethod, maxDowntimeMs } = metaChanges(
    {
      ...given,
      limit: node_limit?.filter((node) => node !== "None"),
      selector: node_selector,
      autostart: node_autostart,
    },
  );
  const vncBind = orNull(given.vnc_bind);
  return { vcpus, memoryMiB, serial, vnc, vncBind, nodeLimit, selector, autostart, migrationMethod, maxDowntimeMs };
}

export const systemTemplateRoutes = entryRoutes({
  kind: "systemTemplate",
  path: "/provisioner/template/system/{template}",
  schema: systemTemplateSchema,
  reply: (template, { view }) => systemTemplateReply(template, view),
  add: {
    params: params.shape,
    fields(given) {
      const { vcpus, vram: memoryMiB, serial, vnc } = given;
      const { vncBind = null, nodeLimit = [], selector = null, autostart = false, ...migration } = fieldsOf(given);
      const { migrationMethod = null, maxDowntimeMs = null } = migration;
      const placement = { nodeLimit, selector, autostart, migrationMethod, maxDowntimeMs };
      return { vcpus, memoryMiB, serial, vnc, vncBind, ...placement, ova: null };
    },
  },
  change: { params: params.partial().shape, missing: 404, fields: fieldsOf },
});
