/** Backs up every VM that has one of the configured tags, and removes its expired backups. */

import { split } from "shlex";
import { z } from "zod";
import { runProgram } from "../../host/program.ts";
import type { AutobackupConfig } from "../../model/backup/config.ts";
import { EXPORT, type Manifest } from "../../model/backup/manifest.ts";
import { createdAtMsIn } from "../../model/backup/vm_detail.ts";
import { writableVolumes } from "../../model/domain/disks.ts";
import type { Vm } from "../../model/records/vm.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { formatSize } from "../../model/values/size.ts";
import { expiredBackups, nextParent, type PastBackup } from "../../policy/backup_schedule.ts";
import { VMS } from "../../store/collections.ts";
import { datedName } from "../snapshot/create.ts";
import { notesOf, remember } from "../snapshot/work.ts";
import type { TaskKind, TaskRun } from "../task/task_kind.ts";
import { checkAllowed, exists, ignoreNotFound, removeDirectory, vmDirectory } from "./directories.ts";
import { writeFile } from "../../host/files/large_files.ts";
import { failure, type Outcome, runRound, visitEach } from "./rounds.ts";
import { manifestsIn } from "./stored.ts";
import { backUp, dropBackupSnapshot, undoBackup } from "./tasks.ts";
import { findParent } from "./write.ts";

const INDEX = ".autobackup.json";
const MOUNT_TIMEOUT_MS = 600_000;

interface Tracked extends PastBackup {
  manifest: Manifest;
  createdAtMs: number | undefined;
}

/** Newest first. The directories are the truth; the index is written for PVC and for scripts. */
async function trackedIn(directory: string): Promise<Tracked[]> {
  return [...await manifestsIn(EXPORT, directory)].reverse().flatMap(([name, manifest]) => {
    if (!/^ab\d{14}$/.test(name) || manifest.result === false || !manifest.vm_detail) return [];
    const createdAtMs = createdAtMsIn(manifest.vm_detail, name);
    return [{ name, parent: manifest.incremental_parent || null, manifest, createdAtMs }];
  });
}

async function writeIndex(directory: string, tracked: Tracked[]): Promise<void> {
  const path = `${directory}/${INDEX}`;
  await Deno.remove(`${path}.new`).catch(ignoreNotFound);
  const text = JSON.stringify({ tracked_backups: tracked.map(({ manifest }) => manifest) });
  await writeFile(`${path}.new`, [new TextEncoder().encode(text)]);
  await Deno.rename(`${path}.new`, path);
}

async function backUpVm(task: TaskRun, vm: Vm, settings: AutobackupConfig, forceFull: boolean): Promise<Outcome> {
  const { full_interval, full_retention } = settings.backup_schedule;
  const directory = await vmDirectory(task, settings.backup_root_path + settings.backup_root_suffix, vm.name);
  const where = { layout: EXPORT, directory };
  const earlier = await trackedIn(directory);
  const parentName = forceFull ? null : nextParent(earlier, full_interval);
  const parent = parentName === null
    ? null
    : await findParent(task, vm, writableVolumes(vm.xml), { ...where, name: parentName }).catch((error) => {
      if (!(error instanceof Refusal) || error.kind === "unavailable") throw error;
      task.note(`${vm.name} gets a full backup. ${messageOf(error)}`);
      return null;
    });
  const name = await datedName(task, vm, "ab", (date) => exists(`${directory}/ab${date}`));
  const sizeBytes = await backUp(task, vm, { ...where, name, parent, retained: !parent, isAutomatic: true });
  // The one just made is the newest, whatever the clock says.
  const tracked = (await trackedIn(directory)).sort((a, b) => Number(b.name === name) - Number(a.name === name));
  const expired = expiredBackups(tracked, full_retention);
  const kept = tracked.filter((backup) => !expired.includes(backup));
  await writeIndex(directory, kept);
  for (const backup of expired) {
    await dropBackupSnapshot(task, vm, backup.name, backup.createdAtMs);
    await removeDirectory(`${directory}/${backup.name}`);
  }
  return {
    isFailure: false,
    text: `${vm.name}: ${parent ? "incremental" : "full"} backup ${name} (${formatSize(sizeBytes)})`,
    details: [
      ...kept.map(({ name, parent }) => `kept ${name}, ${parent === null ? "full" : `the changes since ${parent}`}`),
      ...expired.map(({ name }) => `removed ${name}`),
    ],
  };
}

/** Each is split into words as a shell would, and run without one. The path goes in afterwards, so it stays one word. */
async function runCommands(lines: readonly string[], { backup_root_path }: AutobackupConfig): Promise<void> {
  for (const line of lines) {
    const [program = "", ...args] = split(line).map((word) => word.split("{backup_root_path}").join(backup_root_path));
    await runProgram(program, args, { timeoutMs: MOUNT_TIMEOUT_MS });
  }
}

async function unmount(task: TaskRun): Promise<void> {
  const settings = task.cluster.config.autobackup;
  if (!settings || !notesOf(task).mounted) return;
  await remember(task, { mounted: undefined });
  await runCommands(settings.auto_mount.unmount_cmds, settings);
}

async function backUpAll(task: TaskRun, forceFull: boolean): Promise<Outcome[]> {
  const { config, store } = task.cluster;
  const settings = config.autobackup;
  if (!settings) throw new Refusal("invalid", `pvc.conf on ${task.node} has no section "autobackup". Add one.`);
  const vms = store.list(VMS).filter(({ tags }) => tags.some(({ name }) => settings.backup_tags.includes(name)));
  if (vms.length === 0) return [];
  const outcomes: Outcome[] = [];
  try {
    if (settings.auto_mount.enabled) {
      await remember(task, { mounted: true });
      await runCommands(settings.auto_mount.mount_cmds, settings);
    }
    // The root is never made: if it is missing, so is what should be mounted there.
    const [root, path] = [settings.backup_root_path, settings.backup_root_path + settings.backup_root_suffix];
    if (await exists(root) && !await exists(path)) {
      await checkAllowed(config, root);
      await Deno.mkdir(path, { recursive: true });
    }
    outcomes.push(
      ...await visitEach(task, vms, async (vm) => [await backUpVm(task, vm, settings, forceFull)], undoBackup),
    );
  } catch (error) {
    outcomes.push(failure("The round", error));
  }
  await unmount(task).catch((error) => outcomes.push(failure("Unmounting", error)));
  return outcomes;
}

export const autobackupTask: TaskKind<{ force_full: boolean; email_recipients: string[] }> = {
  name: "cluster.autobackup",
  params: z.object({ force_full: z.boolean(), email_recipients: z.array(z.string()) }),
  run: (task, { force_full, email_recipients: recipients }) =>
    runRound(task, { name: "autobackup", recipients }, () => backUpAll(task, force_full)),
  async undo(task) {
    await undoBackup(task);
    await unmount(task);
  },
};
