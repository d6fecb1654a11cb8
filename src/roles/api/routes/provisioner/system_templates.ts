/** The provisioner's system templates. */

import type { ParamsOf } from "../../../../protocol/types.ts";
import { entryRoutes, orNull } from "./entry_routes.ts";
import { systemTemplateReply } from "../../replies/catalogue.ts";
import { metaChanges } from "../vm/meta.ts";

function fieldsOf(given: ParamsOf<"provisioner.system-template.modify">) {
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

export const systemTemplateRoutes = entryRoutes("provisioner.system-template", {
  kind: "systemTemplate",
  reply: (template, { view }) => systemTemplateReply(template, view),
  added(given) {
    const { vcpus, vram: memoryMiB, serial, vnc } = given;
    const { vncBind = null, nodeLimit = [], selector = null, autostart = false, ...migration } = fieldsOf(given);
    const { migrationMethod = null, maxDowntimeMs = null } = migration;
    const placement = { nodeLimit, selector, autostart, migrationMethod, maxDowntimeMs };
    return { vcpus, memoryMiB, serial, vnc, vncBind, ...placement, ova: null };
  },
  changed: fieldsOf,
});
