/** Backups of VMs, by hand and by schedule. */

import { autobackupTask } from "../../../../cluster/backup/autobackup.ts";
import {
  createBackupTask,
  removeBackupTask,
  restoreBackupTask,
  verifyBackupTask,
} from "../../../../cluster/backup/tasks.ts";
import { submitTask } from "../../../../cluster/task/tasks.ts";
import { mailAddresses } from "../../../../host/mail.ts";
import { taskAccepted } from "../../replies/task.ts";
import { implement } from "../../request/route.ts";
import { acceptVmTask, awaitVmTask } from "./tasks.ts";

export const vmBackupRoutes = [
  implement("vm.autobackup", async ({ cluster, params: { force_full, email_recipients }, caller }) => {
    const params = { force_full, email_recipients: mailAddresses(email_recipients) };
    return taskAccepted(cluster.store, await submitTask(cluster, autobackupTask, params, { requestedBy: caller }));
  }),
  implement("vm.backup.create", (call) => {
    const { wait, ...params } = call.params;
    return awaitVmTask(call, createBackupTask, params, wait);
  }),
  implement("vm.backup.remove", (call) => {
    const { wait, ...params } = call.params;
    return awaitVmTask(call, removeBackupTask, params, wait);
  }),
  implement("vm.backup.verify", (call) => acceptVmTask(call, verifyBackupTask, call.params)),
  implement("vm.backup.restore", (call) => {
    const { wait, ...params } = call.params;
    return awaitVmTask(call, restoreBackupTask, params, wait);
  }),
];
