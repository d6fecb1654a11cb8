/** Every kind of task that a worker can run. */

import { autobackupTask } from "../backup/autobackup.ts";
import { BACKUP_TASKS } from "../backup/tasks.ts";
import { giveSeedTask } from "../cloud_init/seed.ts";
import { adoptStateTask } from "../firmware/adopt.ts";
import { resetFirmwareTask } from "../firmware/reset.ts";
import { removeImageTask } from "../image/remove.ts";
import { createVmTask } from "../making/create_vm.ts";
import { automirrorTask } from "../mirror/automirror.ts";
import { createMirrorTask, promoteMirrorTask, sendSnapshotTask } from "../mirror/tasks.ts";
import { flushTask } from "../node/flush.ts";
import { readyTask } from "../node/ready.ts";
import { rebalanceTask } from "../node/rebalance.ts";
import { addDatabaseGroupTask, addOsdTask, refreshOsdTask } from "../osd/add.ts";
import { removeOsdTask, replaceOsdTask } from "../osd/remove.ts";
import { provisionTask } from "../provisioner/create.ts";
import { createSnapshotTask } from "../snapshot/create.ts";
import { removeSnapshotTask } from "../snapshot/remove.ts";
import { rollBackSnapshotTask } from "../snapshot/rollback.ts";
import { benchmarkTask } from "../storage/benchmark.ts";
import { announceSizeTask } from "../storage/resize.ts";
import { removeVolumeSnapshotTask, rollBackVolumeTask } from "../storage/snapshots.ts";
import { removeVolumeTask, renameVolumeTask } from "../storage/volumes.ts";
import { cloneVmTask } from "../vm/clone.ts";
import { attachDeviceTask, detachDeviceTask } from "../vm/devices.ts";
import { changeMediumTask } from "../vm/drives.ts";
import { flushLocksTask } from "../vm/flush_locks.ts";
import { removeVmTask } from "../vm/remove.ts";
import type { TaskKind } from "./task_kind.ts";

export const TASK_KINDS: readonly TaskKind[] = [
  flushTask,
  readyTask,
  rebalanceTask,
  flushLocksTask,
  createVmTask,
  cloneVmTask,
  attachDeviceTask,
  detachDeviceTask,
  changeMediumTask,
  adoptStateTask,
  resetFirmwareTask,
  giveSeedTask,
  createSnapshotTask,
  removeSnapshotTask,
  rollBackSnapshotTask,
  ...BACKUP_TASKS,
  autobackupTask,
  sendSnapshotTask,
  createMirrorTask,
  promoteMirrorTask,
  automirrorTask,
  removeVmTask,
  removeVolumeTask,
  renameVolumeTask,
  rollBackVolumeTask,
  removeVolumeSnapshotTask,
  removeImageTask,
  announceSizeTask,
  provisionTask,
  benchmarkTask,
  addOsdTask,
  addDatabaseGroupTask,
  refreshOsdTask,
  removeOsdTask,
  replaceOsdTask,
];
