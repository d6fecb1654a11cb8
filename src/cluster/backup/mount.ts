/** Runs the commands that mount and unmount autobackup's directory. */

import { split } from "shlex";
import { runProgram } from "../../host/program.ts";
import type { AutobackupConfig } from "../../model/backup/config.ts";
import type { EntryOf } from "../../model/records/ledger.ts";
import { messageOf, ScriptFailed } from "../../model/refusal.ts";
import { keep, ofType, writeInLedger } from "../ledger/ledger.ts";
import type { Attempt } from "../task/task_kind.ts";

const TIMEOUT_MS = 600_000;

/** Each is split into words as a shell would, and run without one. The path goes in afterwards, so it stays one word. */
async function runCommands(lines: readonly string[], { backup_root_path }: AutobackupConfig): Promise<void> {
  for (const line of lines) {
    const [program = "", ...args] = split(line).map((word) => word.split("{backup_root_path}").join(backup_root_path));
    await runProgram(program, args, { timeoutMs: TIMEOUT_MS }).catch((error) => {
      throw ScriptFailed.saying(`The command ${program} failed`, messageOf(error));
    });
  }
}

export async function mountBackups(task: Attempt, settings: AutobackupConfig): Promise<void> {
  await writeInLedger(task, { type: "mount", key: "mount", node: task.cluster.node });
  await runCommands(settings.auto_mount.mount_cmds, settings);
}

/** It is tried once: what was never mounted cannot be unmounted. */
export async function unmountBackups(task: Attempt, { node }: EntryOf<"mount">): Promise<void> {
  const settings = task.cluster.config.autobackup;
  await keep(task, ofType("mount"));
  if (settings && node === task.cluster.node) await runCommands(settings.auto_mount.unmount_cmds, settings);
}
