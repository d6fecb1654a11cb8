/** Backs up every VM that has one of the configured tags, and removes its expired backups. */

import { z } from "zod";
import type { Files } from "../../host/files/files.ts";
import type { AutobackupConfig } from "../../model/backup/config.ts";
import { EXPORT, type Manifest } from "../../model/backup/manifest.ts";
import { createdAtMsIn } from "../../model/backup/vm_detail.ts";
import { ownVolumesIn } from "../../model/domain/disks.ts";
import { exclusive } from "../../model/records/claim.ts";
import type { Vm } from "../../model/records/vm.ts";
import { isUnavailable, messageOf, Refusal } from "../../model/refusal.ts";
import { formatSize } from "../../model/values/size.ts";
import { expiredBackups, nextParent, type PastBackup } from "../../policy/backup_schedule.ts";
import { VMS } from "../../store/collections.ts";
import { ofType } from "../ledger/ledger.ts";
import { undo } from "../ledger/undo.ts";
import { datedName, leftOutOf } from "../snapshot/create.ts";
import type { TaskKind, TaskRun } from "../task/task_kind.ts";
import { checkAllowed, removeDirectory, vmDirectory } from "./directories.ts";
import { mountBackups } from "./mount.ts";
import { failure, type Outcome, runRound, visitEach } from "./rounds.ts";
import { manifestsIn } from "./stored.ts";
import { backUp, dropBackupSnapshot } from "./tasks.ts";
import { findParent } from "./write.ts";

const INDEX = ".autobackup.json";

interface Tracked extends PastBackup {
  manifest: Manifest;
  createdAtMs: number | undefined;
}

/** Newest first. The directories are the truth; the index is written for PVC and for scripts. */
async function trackedIn(files: Files, directory: string): Promise<Tracked[]> {
  return [...await manifestsIn(files, EXPORT, directory)].reverse().flatMap(([name, manifest]) => {
    if (!/^ab\d{14}$/.test(name) || manifest.result === false || !manifest.vm_detail) return [];
    const createdAtMs = createdAtMsIn(manifest.vm_detail, name);
    return [{ name, parent: manifest.incremental_parent || null, manifest, createdAtMs }];
  });
}

async function writeIndex(files: Files, directory: string, tracked: Tracked[]): Promise<void> {
  const path = `${directory}/${INDEX}`;
  await files.remove(`${path}.new`);
  const text = JSON.stringify({ tracked_backups: tracked.map(({ manifest }) => manifest) });
  await files.write(`${path}.new`, [new TextEncoder().encode(text)]);
  await files.rename(`${path}.new`, path);
}

async function backUpVm(task: TaskRun, vm: Vm, settings: AutobackupConfig, forceFull: boolean): Promise<Outcome> {
  const { files, store } = task.cluster;
  const { full_interval, full_retention } = settings.backup_schedule;
  const directory = await vmDirectory(task, settings.backup_root_path + settings.backup_root_suffix, vm.name);
  const where = { layout: EXPORT, directory };
  const earlier = await trackedIn(files, directory);
  const parentName = forceFull ? null : nextParent(earlier, full_interval);
  const parent = parentName === null
    ? null
    : await findParent(task, vm, ownVolumesIn(vm.xml), { ...where, name: parentName }).catch((error) => {
      if (!(error instanceof Refusal) || isUnavailable(error)) throw error;
      task.note(`${vm.name} gets a full backup. ${messageOf(error)}`);
      return null;
    });
  const name = await datedName(task, vm, "ab", (date) => files.exists(`${directory}/ab${date}`));
  const sizeBytes = await backUp(task, vm, { ...where, name, parent, retained: !parent, isAutomatic: true });
  // The one just made is the newest, whatever the clock says.
  const tracked = (await trackedIn(files, directory)).sort((a, b) => Number(b.name === name) - Number(a.name === name));
  const expired = expiredBackups(tracked, full_retention);
  const kept = tracked.filter((backup) => !expired.includes(backup));
  await writeIndex(files, directory, kept);
  for (const backup of expired) {
    await dropBackupSnapshot(task, vm, backup.name, backup.createdAtMs);
    await removeDirectory(files, `${directory}/${backup.name}`);
  }
  return {
    isFailure: false,
    text: `${vm.name}: ${parent ? "incremental" : "full"} backup ${name} (${formatSize(sizeBytes)})`,
    details: [
      ...leftOutOf(store, vm),
      ...kept.map(({ name, parent }) => `kept ${name}, ${parent === null ? "full" : `the changes since ${parent}`}`),
      ...expired.map(({ name }) => `removed ${name}`),
    ],
  };
}

async function backUpAll(task: TaskRun, forceFull: boolean): Promise<Outcome[]> {
  const { config, store, files } = task.cluster;
  const settings = config.autobackup;
  if (!settings) throw new Refusal("invalid", `pvc.conf on ${task.node} has no section "autobackup". Add one.`);
  const vms = store.list(VMS).filter(({ tags }) => tags.some(({ name }) => settings.backup_tags.includes(name)));
  if (vms.length === 0) return [];
  const outcomes: Outcome[] = [];
  try {
    if (settings.auto_mount.enabled) await mountBackups(task, settings);
    // The root is never made: if it is missing, so is what should be mounted there.
    const [root, path] = [settings.backup_root_path, settings.backup_root_path + settings.backup_root_suffix];
    if (await files.exists(root) && !await files.exists(path)) {
      await checkAllowed(task.cluster, root);
      await files.makeDirectory(path);
    }
    outcomes.push(
      ...await visitEach(
        task,
        vms,
        (vm) => exclusive("backups", vm.name),
        async (vm) => [await backUpVm(task, vm, settings, forceFull)],
      ),
    );
  } catch (error) {
    outcomes.push(failure("The round", error));
  }
  await undo(task, ofType("mount")).catch((error) => outcomes.push(failure("Unmounting", error)));
  return outcomes;
}

export const autobackupTask: TaskKind<{ force_full: boolean; email_recipients: string[] }> = {
  name: "cluster.autobackup",
  params: z.object({ force_full: z.boolean(), email_recipients: z.array(z.string()) }),
  lane: "bulk",
  claims: () => [],
  run: (task, { force_full, email_recipients: recipients }) =>
    runRound(task, { name: "autobackup", recipients }, () => backUpAll(task, force_full)),
};
