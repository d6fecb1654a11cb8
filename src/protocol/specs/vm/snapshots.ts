/** A VM's snapshots, their exports, and its devices. */

import { z } from "@hono/zod-openapi";
import { spec } from "../../spec.ts";
import { AS_TASK, optionalText, retainSnapshot } from "../parts.ts";

const snapshot_name = z.string();
const device = { xml: z.string().describe("One device, such as a <disk>") };

export const vmSnapshotSpecs = [
  spec({
    id: "vm.device.attach",
    method: "post",
    path: "/vm/{vm}/device",
    role: "admin",
    summary: "Plug a device into a running VM, without changing its stored XML",
    params: device,
    ...AS_TASK,
    missing: 404,
  }),
  spec({
    id: "vm.device.detach",
    method: "delete",
    path: "/vm/{vm}/device",
    role: "admin",
    summary: "Take a device out of a running VM, without changing its stored XML",
    params: device,
    ...AS_TASK,
    missing: 404,
  }),
  spec({
    id: "vm.snapshot.create",
    method: "post",
    path: "/vm/{vm}/snapshot",
    role: "operator",
    summary: "Take a snapshot of a VM's volumes and XML",
    params: { snapshot_name: optionalText("Left out, it is the date") },
    ...AS_TASK,
  }),
  spec({
    id: "vm.snapshot.remove",
    method: "delete",
    path: "/vm/{vm}/snapshot",
    role: "operator",
    summary: "Remove a snapshot of a VM",
    params: { snapshot_name },
    ...AS_TASK,
  }),
  spec({
    id: "vm.snapshot.rollback",
    method: "post",
    path: "/vm/{vm}/snapshot/rollback",
    role: "operator",
    summary: "Put a stopped VM back as it was in a snapshot",
    params: { snapshot_name },
    ...AS_TASK,
  }),
  spec({
    id: "vm.snapshot.export",
    method: "post",
    path: "/vm/{vm}/snapshot/export",
    role: "admin",
    summary: "Write a snapshot to a directory on the primary",
    params: {
      snapshot_name,
      export_path: z.string(),
      incremental_parent: optionalText("Write only the changes since this snapshot"),
    },
    ...AS_TASK,
  }),
  spec({
    id: "vm.snapshot.import",
    method: "post",
    path: "/vm/{vm}/snapshot/import",
    role: "admin",
    summary: "Make a VM from an exported snapshot, and start it",
    params: { snapshot_name, import_path: z.string(), retain_snapshot: retainSnapshot },
    ...AS_TASK,
  }),
] as const;
