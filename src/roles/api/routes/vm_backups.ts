/** Backups of VMs, by hand and by schedule. */

import { z } from "@hono/zod-openapi";
import { autobackupTask } from "../../../cluster/backup/autobackup.ts";
import {
  createBackupTask,
  removeBackupTask,
  restoreBackupTask,
  verifyBackupTask,
} from "../../../cluster/backup/tasks.ts";
import { submitTask } from "../../../cluster/task/tasks.ts";
import { mailAddresses } from "../../../host/mail.ts";
import { taskAccepted, taskAcceptedSchema } from "../replies/task.ts";
import { flag, messageSchema, route } from "../request/route.ts";
import { acceptVmTask, awaitVmTask, optionalText, retainSnapshot } from "./vm_tasks.ts";

const backup_path = z.string().describe("An absolute path on the primary");
const storedBackup = { backup_path, backup_datestring: z.string() };

export const vmBackupRoutes = [
  route({
    method: "post",
    path: "/vm/autobackup",
    role: "admin",
    summary: "Back up the VMs that the config selects",
    params: {
      force_full: flag("Make full backups, whatever the schedule"),
      email_recipients: z.array(z.string()).default([]),
    },
    status: 202,
    reply: taskAcceptedSchema,
    async handle({ cluster, params: { force_full, email_recipients }, caller }) {
      const params = { force_full, email_recipients: mailAddresses(email_recipients) };
      return taskAccepted(cluster.store, await submitTask(cluster, autobackupTask, params, { requestedBy: caller }));
    },
  }),
  route({
    method: "post",
    path: "/vm/{vm}/backup",
    role: "admin",
    summary: "Back up a VM",
    params: {
      backup_path,
      incremental_parent: optionalText("The date of a backup whose snapshot was kept"),
      retain_snapshot: flag("Keep the snapshot, for later increments"),
    },
    reply: messageSchema,
    handle: (call) => awaitVmTask(call, createBackupTask, call.params),
  }),
  route({
    method: "delete",
    path: "/vm/{vm}/backup",
    role: "admin",
    summary: "Remove a backup and its snapshot",
    params: storedBackup,
    reply: messageSchema,
    handle: (call) => awaitVmTask(call, removeBackupTask, call.params),
  }),
  route({
    method: "post",
    path: "/vm/{vm}/backup/verify",
    role: "admin",
    summary: "Read a backup and those that it needs, and check them",
    params: storedBackup,
    status: 202,
    reply: taskAcceptedSchema,
    handle: (call) => acceptVmTask(call, verifyBackupTask, call.params),
  }),
  route({
    method: "post",
    path: "/vm/{vm}/restore",
    role: "admin",
    summary: "Make a VM from a backup, and start it",
    params: { ...storedBackup, retain_snapshot: retainSnapshot },
    reply: messageSchema,
    handle: (call) => awaitVmTask(call, restoreBackupTask, call.params),
  }),
];
