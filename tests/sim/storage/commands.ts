/** What operators ask of storage, as data, and the operations behind it. All volumes are in the pool `vms`. */

import * as backups from "../../../src/cluster/backup/tasks.ts";
import type { Cluster } from "../../../src/cluster/cluster.ts";
import { createMirrorTask, promoteMirrorTask, sendSnapshotTask } from "../../../src/cluster/mirror/tasks.ts";
import { addOsdTask } from "../../../src/cluster/osd/add.ts";
import { submitOsdTask } from "../../../src/cluster/osd/osds.ts";
import { removeOsd } from "../../../src/cluster/osd/remove.ts";
import { createSnapshotTask } from "../../../src/cluster/snapshot/create.ts";
import { removeSnapshotTask } from "../../../src/cluster/snapshot/remove.ts";
import { rollBackSnapshotTask } from "../../../src/cluster/snapshot/rollback.ts";
import { cloneVolume } from "../../../src/cluster/storage/clone.ts";
import { resizeVolume } from "../../../src/cluster/storage/resize.ts";
import { addSnapshot, removeSnapshot, rollBackSnapshot } from "../../../src/cluster/storage/snapshots.ts";
import { uploadVolume } from "../../../src/cluster/storage/upload.ts";
import { removeVolume, renameVolume } from "../../../src/cluster/storage/volumes.ts";
import type { TaskKind } from "../../../src/cluster/task/task_kind.ts";
import { submitTask } from "../../../src/cluster/task/tasks.ts";
import { cloneVmTask } from "../../../src/cluster/vm/clone.ts";
import { setVmPower } from "../../../src/cluster/vm/power.ts";
import { removeVm } from "../../../src/cluster/vm/remove.ts";
import { type Clock, sleep } from "../../../src/host/clock.ts";
import { Refusal } from "../../../src/model/refusal.ts";
import { BLOCK_BYTES } from "../../twins/ceph/content.ts";
import { BACKUP_PATH } from "./backup_reader.ts";
import { imageOf } from "./states.ts";

/** A kind is the name of the task that it leads to. */
export type StorageCommand =
  | { kind: "vm.create_snapshot" | "vm.remove_snapshot" | "vm.rollback_snapshot"; vm: string; name: string }
  | { kind: "vm.clone"; vm: string; name: string; start?: boolean }
  /** With its volumes. */
  | { kind: "vm.remove"; vm: string }
  | { kind: "vm.create_backup"; vm: string; parent?: string; retain?: boolean }
  | { kind: "vm.verify_backup" | "vm.remove_backup" | "vm.restore_backup"; vm: string; name: string; retain?: boolean }
  | { kind: "vm.create_mirror" | "vm.promote_mirror" | "vm.start_mirror"; vm: string }
  | { kind: "vm.send_snapshot"; vm: string; name: string; parent?: string }
  | {
    kind: "storage.add_snapshot" | "storage.remove_snapshot" | "storage.rollback_volume";
    volume: string;
    name: string;
  }
  | { kind: "storage.clone_volume" | "storage.rename_volume"; volume: string; name: string }
  | { kind: "storage.upload"; volume: string; gapMs?: number; isCutOff?: boolean }
  | { kind: "storage.resize_volume"; volume: string; blocks: number }
  | { kind: "storage.remove_volume"; volume: string }
  | { kind: "osd.add"; node: string }
  | { kind: "osd.remove"; osd: number; force?: boolean };

const DESTINATION = { destination_api_uri: "http://dr1:7370/api/v1", destination_api_verify_ssl: false };

async function* body(clock: Clock, number: number, gapMs = 0, isCutOff = false): AsyncGenerator<Uint8Array> {
  const image = imageOf(number);
  yield image.subarray(0, 5000);
  await sleep(clock, gapMs);
  if (isCutOff) throw new Refusal("invalid", "The upload broke off.");
  yield image.subarray(5000);
}

/** `number` is the command's own. It shows in its task's `requestedBy`, and an upload's image follows from it. */
export function sendStorageCommand(api: Cluster, command: StorageCommand, number: number): Promise<unknown> {
  const by = { requestedBy: `command ${number}` };
  const submit = <Params extends Record<string, unknown>>(kind: TaskKind<Params>, params: NoInfer<Params>) =>
    submitTask(api, kind, params, by);
  const { vm: domain = "", name = "", volume: volumeName = "" } = command as Partial<Record<string, string>>;
  const volume = { pool: "vms", name: volumeName };
  const ofVm = { domain, snapshot_name: name };
  const ofVolume = { pool: "vms", volume: volumeName, snapshot: name, ...by };
  const backup = { domain, backup_path: BACKUP_PATH, backup_datestring: name };
  switch (command.kind) {
    case "vm.create_snapshot":
      return submit(createSnapshotTask, ofVm);
    case "vm.remove_snapshot":
      return submit(removeSnapshotTask, ofVm);
    case "vm.rollback_snapshot":
      return submit(rollBackSnapshotTask, ofVm);
    case "vm.clone":
      return submit(cloneVmTask, { domain, new_name: name, start: !!command.start, force: false });
    case "vm.remove":
      return removeVm(api, domain, { deleteVolumes: true, ...by });
    case "vm.create_backup": {
      const how = { incremental_parent: command.parent, retain_snapshot: !!command.retain };
      return submit(backups.createBackupTask, { domain, backup_path: BACKUP_PATH, ...how });
    }
    case "vm.verify_backup":
      return submit(backups.verifyBackupTask, backup);
    case "vm.remove_backup":
      return submit(backups.removeBackupTask, backup);
    case "vm.restore_backup":
      return submit(backups.restoreBackupTask, { ...backup, retain_snapshot: !!command.retain });
    case "vm.create_mirror":
      return submit(createMirrorTask, { domain, ...DESTINATION });
    case "vm.promote_mirror":
      return submit(promoteMirrorTask, { domain, ...DESTINATION, remove_on_source: false });
    case "vm.send_snapshot":
      return submit(sendSnapshotTask, { ...ofVm, ...DESTINATION, incremental_parent: command.parent });
    case "vm.start_mirror":
      return setVmPower(api, domain, "start", { force: true });
    case "storage.add_snapshot":
      return addSnapshot(api, ofVolume);
    case "storage.remove_snapshot":
      return removeSnapshot(api, ofVolume);
    case "storage.rollback_volume":
      return rollBackSnapshot(api, ofVolume);
    case "storage.clone_volume":
      return cloneVolume(api, volume, { newName: name, force: false, ...by });
    case "storage.rename_volume":
      return renameVolume(api, volume, { newName: name, ...by });
    case "storage.upload": {
      const chunks = body(api.clock, number, command.gapMs, command.isCutOff);
      return uploadVolume(api, volume, { format: "raw", chunks, ...by });
    }
    case "storage.resize_volume":
      return resizeVolume(api, volume, { sizeBytes: command.blocks * BLOCK_BYTES, force: true, ...by });
    case "storage.remove_volume":
      return removeVolume(api, volume, by.requestedBy);
    case "osd.add": {
      const params = { device: `file:/srv/osd-of-command-${number}:1G`, weight: 1, osd_count: 1, force: false };
      return submitOsdTask(api, addOsdTask, params, { node: command.node, ...by });
    }
    case "osd.remove":
      return removeOsd(api, `${command.osd}`, !!command.force, by.requestedBy);
  }
}
