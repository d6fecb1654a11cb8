/** Backups of VMs, by hand and by schedule. */

import { z } from "@hono/zod-openapi";
import { doneOrSubmittedSchema } from "../../replies/message.ts";
import { spec } from "../../spec.ts";
import { AS_TASK, flag, optionalText, retainSnapshot } from "../parts.ts";

const backup_path = z.string().describe("An absolute path on the primary");
const storedBackup = { backup_path, backup_datestring: z.string() };

const wait = z.boolean().default(true).describe("False answers at once, with a task_id to follow");

export const vmBackupSpecs = [
  spec({
    id: "vm.autobackup",
    method: "post",
    path: "/vm/autobackup",
    role: "admin",
    summary: "Back up the VMs that the config selects",
    params: {
      force_full: flag("Make full backups, whatever the schedule"),
      email_recipients: z.array(z.string()).default([]),
    },
    ...AS_TASK,
  }),
  spec({
    id: "vm.backup.create",
    method: "post",
    path: "/vm/{vm}/backup",
    role: "admin",
    summary: "Back up a VM",
    params: {
      backup_path,
      incremental_parent: optionalText("The date of a backup whose snapshot was kept"),
      retain_snapshot: flag("Keep the snapshot, for later increments"),
      wait,
    },
    reply: doneOrSubmittedSchema,
  }),
  spec({
    id: "vm.backup.remove",
    method: "delete",
    path: "/vm/{vm}/backup",
    role: "admin",
    summary: "Remove a backup and its snapshot",
    params: { ...storedBackup, wait },
    reply: doneOrSubmittedSchema,
  }),
  spec({
    id: "vm.backup.verify",
    method: "post",
    path: "/vm/{vm}/backup/verify",
    role: "admin",
    summary: "Read a backup and those that it needs, and check them",
    params: storedBackup,
    ...AS_TASK,
  }),
  spec({
    id: "vm.backup.restore",
    method: "post",
    path: "/vm/{vm}/restore",
    role: "admin",
    summary: "Make a VM from a backup, and start it",
    params: { ...storedBackup, retain_snapshot: retainSnapshot, wait },
    reply: doneOrSubmittedSchema,
  }),
] as const;
