/** A VM's snapshots, their exports, and its devices. */

import { z } from "@hono/zod-openapi";
import { exportSnapshotTask, importSnapshotTask } from "../../../cluster/backup/tasks.ts";
import { createSnapshotTask } from "../../../cluster/snapshot/create.ts";
import { removeSnapshotTask } from "../../../cluster/snapshot/remove.ts";
import { rollBackSnapshotTask } from "../../../cluster/snapshot/rollback.ts";
import { changeDevice } from "../../../cluster/vm/devices.ts";
import { taskAccepted, taskAcceptedSchema } from "../replies/task.ts";
import { route } from "../request/route.ts";
import { acceptVmTask, optionalText, retainSnapshot } from "./vm_tasks.ts";

const snapshot_name = z.string();
const accepted = { status: 202, reply: taskAcceptedSchema } as const;

const deviceRoute = (method: "post" | "delete", change: "attach" | "detach", summary: string) =>
  route({
    method,
    path: "/vm/{vm}/device",
    role: "admin",
    summary,
    params: { xml: z.string().describe("One device, such as a <disk>") },
    ...accepted,
    missing: 404,
    handle: async ({ cluster, path, params: { xml }, caller }) =>
      taskAccepted(cluster.store, await changeDevice(cluster, path.vm, { change, xml, requestedBy: caller })),
  });

export const vmSnapshotRoutes = [
  deviceRoute("post", "attach", "Plug a device into a running VM, without changing its stored XML"),
  deviceRoute("delete", "detach", "Take a device out of a running VM, without changing its stored XML"),
  route({
    method: "post",
    path: "/vm/{vm}/snapshot",
    role: "operator",
    summary: "Take a snapshot of a VM's volumes and XML",
    params: { snapshot_name: optionalText("Left out, it is the date") },
    ...accepted,
    handle: (call) => acceptVmTask(call, createSnapshotTask, { snapshot_name: call.params.snapshot_name || undefined }),
  }),
  route({
    method: "delete",
    path: "/vm/{vm}/snapshot",
    role: "operator",
    summary: "Remove a snapshot of a VM",
    params: { snapshot_name },
    ...accepted,
    handle: (call) => acceptVmTask(call, removeSnapshotTask, call.params),
  }),
  route({
    method: "post",
    path: "/vm/{vm}/snapshot/rollback",
    role: "operator",
    summary: "Put a stopped VM back as it was in a snapshot",
    params: { snapshot_name },
    ...accepted,
    handle: (call) => acceptVmTask(call, rollBackSnapshotTask, call.params),
  }),
  route({
    method: "post",
    path: "/vm/{vm}/snapshot/export",
    role: "admin",
    summary: "Write a snapshot to a directory on the primary",
    params: {
      snapshot_name,
      export_path: z.string(),
      incremental_parent: optionalText("Write only the changes since this snapshot"),
    },
    ...accepted,
    handle: (call) => acceptVmTask(call, exportSnapshotTask, call.params),
  }),
  route({
    method: "post",
    path: "/vm/{vm}/snapshot/import",
    role: "admin",
    summary: "Make a VM from an exported snapshot, and start it",
    params: { snapshot_name, import_path: z.string(), retain_snapshot: retainSnapshot },
    ...accepted,
    handle: (call) => acceptVmTask(call, importSnapshotTask, call.params),
  }),
];
