/** The provisioner's system templates. */

import type { System } from "../../../../model/hardware/hardware.ts";
import type { ParamsOf } from "../../../../protocol/types.ts";
import { entryRoutes, orNull } from "./entry_routes.ts";
import { systemTemplateReply } from "../../replies/catalogue.ts";
import { systemIn } from "../vm/hardware.ts";
import { metaChanges } from "../vm/meta.ts";

type Given = ParamsOf<"provisioner.system-template.modify">;

/** Undefined if the request leaves it alone. */
function hardwareOf(given: Given, present: Partial<System> = {}): Partial<System> | undefined {
  const chosen = Object.entries(systemIn(given)).filter(([, value]) => value !== undefined);
  if (chosen.length === 0 && !given.default_hardware) return undefined;
  return { ...!given.default_hardware && present, ...Object.fromEntries(chosen) };
}

function fieldsOf(given: Given) {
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
    return { vcpus, memoryMiB, serial, vnc, vncBind, ...placement, ova: null, hardware: hardwareOf(given) };
  },
  changed: (given) => ({ ...fieldsOf(given), hardware: hardwareOf(given) }),
  merged: (present, given) => ({ hardware: hardwareOf(given, present.hardware) }),
});
