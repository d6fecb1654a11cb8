/** The tasks behind `vm backup`, `vm snapshot export` and `vm snapshot import`. */

import { z } from "zod";
import { checkDatestring } from "../../model/backup/datestring.ts";
import { BACKUP, EXPORT } from "../../model/backup/manifest.ts";
import { createdAtMsIn, isSameInstant } from "../../model/backup/vm_detail.ts";
import { ownVolumesIn } from "../../model/domain/disks.ts";
import { type Claim, exclusive, shared } from "../../model/records/claim.ts";
import type { Vm } from "../../model/records/vm.ts";
import { Refusal } from "../../model/refusal.ts";
import { checkName } from "../../model/values/names.ts";
import { formatSize } from "../../model/values/size.ts";
import { VM_SNAPSHOTS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import { snapshotClaims } from "../claim/resources.ts";
import { lacksStateVolumes } from "../firmware/adopt.ts";
import { ofType } from "../ledger/ledger.ts";
import { undo } from "../ledger/undo.ts";
import { datedName, leftOutOf, takeSnapshot } from "../snapshot/create.ts";
import { findVmSnapshot, markAsBase, snapshotKey } from "../snapshot/records.ts";
import { dropSnapshot, removeRbdSnapshots } from "../snapshot/remove.ts";
import { checkAllInCeph } from "../snapshot/vm_detail.ts";
import { mustFinish, taskKind, type TaskRun } from "../task/task_kind.ts";
import { findVm, lookUpVm } from "../vm/find.ts";
import { removeDirectory, removePartials, vmDirectory } from "./directories.ts";
import { restoreVm } from "./restore.ts";
import { loadChains, loadStored, manifestsIn, noSuchBackup } from "./stored.ts";
import { verifyChains } from "./verify.ts";
import { type Destination, findParent, writeBackup } from "./write.ts";

const domain = z.string();
const storedBackup = { domain, backup_path: z.string(), backup_datestring: z.string() };

/** For a task that writes a VM's snapshots to files. */
function claimsToWrite(reader: Reader, { domain }: { domain: string }): Claim[] {
  return [...snapshotClaims(reader, findVm(reader, domain), "shared"), exclusive("backups", domain)];
}

const claimsToRestore = (_reader: Reader, { domain }: { domain: string }): Claim[] => [
  exclusive("name", domain),
  shared("backups", domain),
];

/** Takes a snapshot and writes it out. Resolves to the size of the files. */
export async function backUp(task: TaskRun, vm: Vm, to: Destination): Promise<number> {
  checkAllInCeph(vm, vm.xml, "back up");
  const neededBy = to.retained ? `${to.directory}/${to.name}` : undefined;
  const snapshot = await takeSnapshot(task, vm, to.layout.snapshotPrefix + to.name, neededBy);
  const sizeBytes = await writeBackup(task, vm, snapshot, to);
  await undo(task, ofType("vm-snapshot", "directory"));
  return sizeBytes;
}

/** Removes the snapshot of a backup that has gone, unless its name has come to mean another. */
export async function dropBackupSnapshot(task: TaskRun, vm: Vm, name: string, createdAtMs?: number): Promise<void> {
  const { cluster } = task;
  const record = cluster.store.get(VM_SNAPSHOTS, snapshotKey(vm.uuid, name));
  // PVC's own backups leave snapshots of the volumes, and none of the VM.
  if (!record) await removeRbdSnapshots(cluster, ownVolumesIn(vm.xml), name);
  else if (isSameInstant(record.createdAtMs, createdAtMs)) await dropSnapshot(task, record);
}

export const createBackupTask = taskKind({
  name: "vm.create_backup",
  params: z.object({
    domain,
    backup_path: z.string(),
    incremental_parent: z.string().optional(),
    retain_snapshot: z.boolean(),
  }),
  lane: "bulk",
  claims: claimsToWrite,
  async run(task, { domain, backup_path, incremental_parent, retain_snapshot: retained }) {
    const { files, store } = task.cluster;
    const directory = await vmDirectory(task, backup_path, domain);
    const vm = findVm(store, domain);
    const where = { layout: BACKUP, directory };
    const parent = incremental_parent
      ? await findParent(task, vm, ownVolumesIn(vm.xml), { ...where, name: checkDatestring(incremental_parent) })
      : null;
    const name = (await datedName(task, vm, BACKUP.snapshotPrefix, (date) => files.exists(`${directory}/${date}`)))
      .slice(
        -14,
      );
    const size = formatSize(await backUp(task, vm, { ...where, name, parent, retained }));
    const kind = parent ? "incremental" : "full";
    const made = `Made the ${kind} backup ${name} of VM "${domain}" in ${directory} on ${task.node} (${size}).`;
    const lacking = lacksStateVolumes(vm) ? "the state of its firmware" : "a disk that is plugged in";
    return leftOutOf(store, vm).length > 0 ? `${made} It lacks ${lacking}.` : made;
  },
});

export const restoreBackupTask = taskKind({
  name: "vm.restore_backup",
  params: z.object({ ...storedBackup, retain_snapshot: z.boolean() }),
  claims: claimsToRestore,
  run: (task, { domain, backup_path: path, backup_datestring, retain_snapshot: retainSnapshot }) =>
    restoreVm(task, { layout: BACKUP, domain, path, name: checkDatestring(backup_datestring), retainSnapshot }),
});

export const removeBackupTask = taskKind({
  name: "vm.remove_backup",
  params: z.object(storedBackup),
  resumes: true,
  claims(reader, { domain }) {
    const vm = lookUpVm(reader, domain);
    return [exclusive("backups", domain), ...vm ? snapshotClaims(reader, vm, "exclusive") : []];
  },
  async run(task, { domain, backup_path, backup_datestring }) {
    const { files } = task.cluster;
    const name = checkDatestring(backup_datestring);
    const directory = await vmDirectory(task, backup_path, domain);
    const path = `${directory}/${name}`;
    if (!task.checkpoint) {
      if (!await files.exists(`${path}/${BACKUP.manifest}`) && !await files.exists(`${path}/${BACKUP.folder}`)) {
        throw await noSuchBackup(files, BACKUP, directory, name);
      }
      const all = await manifestsIn(files, BACKUP, directory);
      const children = [...all].filter(([, { incremental_parent }]) => incremental_parent === name).map(([n]) => n);
      if (children.length > 0) {
        const problem = `${children.join(", ")} cannot be restored without it. Remove those first`;
        throw new Refusal("invalid", `Cannot remove the backup ${path}: ${problem}.`);
      }
      const [vm, detail] = [lookUpVm(task.cluster.store, domain), all.get(name)?.vm_detail];
      const snapshot = BACKUP.snapshotPrefix + name;
      await mustFinish(task);
      if (vm) await dropBackupSnapshot(task, vm, snapshot, detail ? createdAtMsIn(detail, snapshot) : undefined);
      await task.save({ begun: true });
    }
    await removeDirectory(files, path);
    await removePartials(files, directory);
    await files.removeIfEmpty(directory);
    return `Removed the backup ${path}.`;
  },
});

/** It takes an export or an automatic backup too, by the name of its directory. */
export const verifyBackupTask = taskKind({
  name: "vm.verify_backup",
  params: z.object(storedBackup),
  lane: "bulk",
  resumes: true,
  claims: (_reader, { domain }) => [shared("backups", domain)],
  async run(task, { domain, backup_path, backup_datestring: name }) {
    const { files } = task.cluster;
    const directory = await vmDirectory(task, backup_path, domain);
    const layout = await files.exists(`${directory}/${checkName(name, "backup's name")}/${EXPORT.manifest}`)
      ? EXPORT
      : BACKUP;
    const stored = await loadStored(files, layout, directory, name);
    const chains = await loadChains(files, directory, stored);
    await verifyChains(task, chains);
    const links = chains.flatMap((chain) => chain.links);
    const count = `${links.length} ${links.length === 1 ? "file" : "files"}`;
    return links.every(({ sums }) => sums)
      ? `The ${layout.noun} ${stored.path} is whole: ${count} read, and every checksum matches.`
      : `The ${layout.noun} ${stored.path} is well formed: ${count} read. Not all have checksums, so changed data would not show.`;
  },
});

export const exportSnapshotTask = taskKind({
  name: "vm.export_snapshot",
  params: z.object({
    domain,
    snapshot_name: z.string(),
    export_path: z.string(),
    incremental_parent: z.string().optional(),
  }),
  lane: "bulk",
  claims: claimsToWrite,
  async run(task, { domain, snapshot_name: name, export_path, incremental_parent }) {
    const { store } = task.cluster;
    const directory = await vmDirectory(task, export_path, domain);
    const vm = findVm(store, domain);
    const snapshot = findVmSnapshot(store, vm, name);
    checkAllInCeph(vm, snapshot.xml, "export");
    const where = { layout: EXPORT, directory };
    const parent = incremental_parent
      ? await findParent(task, vm, snapshot.volumes, { ...where, name: checkName(incremental_parent, "snapshot name") })
      : null;
    await markAsBase(task, snapshot);
    const size = formatSize(await writeBackup(task, vm, snapshot, { ...where, name, parent }));
    return `Exported snapshot "${name}" of VM "${domain}" to ${directory}/${name} on ${task.node} (${size}).`;
  },
});

export const importSnapshotTask = taskKind({
  name: "vm.import_snapshot",
  params: z.object({ domain, snapshot_name: z.string(), import_path: z.string(), retain_snapshot: z.boolean() }),
  claims: claimsToRestore,
  run: (task, { domain, import_path: path, snapshot_name: name, retain_snapshot: retainSnapshot }) =>
    restoreVm(task, { layout: EXPORT, domain, path, name, retainSnapshot }),
});

export const BACKUP_TASKS = [
  createBackupTask,
  restoreBackupTask,
  removeBackupTask,
  verifyBackupTask,
  exportSnapshotTask,
  importSnapshotTask,
];
