/** Notes what becomes of the storm's storage commands, so that a test can tell that the seeds really try each thing. */

import type { Task } from "../../../src/model/records/task.ts";
import type { Simulation } from "../simulation.ts";
import type { StorageCommand } from "./commands.ts";
import type { Contents } from "./contents.ts";

/** The removals are past undoing from their first step. */
const CANCELLATIONS: Record<Exclude<StorageCommand["kind"], "vm.start_mirror">, "cancelled" | "too late to cancel"> = {
  "vm.create_snapshot": "cancelled",
  "vm.remove_snapshot": "cancelled",
  "vm.rollback_snapshot": "cancelled",
  "vm.clone": "cancelled",
  "vm.remove": "too late to cancel",
  "vm.create_backup": "cancelled",
  "vm.verify_backup": "cancelled",
  "vm.remove_backup": "cancelled",
  "vm.restore_backup": "cancelled",
  "vm.create_mirror": "cancelled",
  "vm.promote_mirror": "cancelled",
  "vm.send_snapshot": "cancelled",
  "storage.add_snapshot": "cancelled",
  "storage.remove_snapshot": "too late to cancel",
  "storage.rollback_volume": "cancelled",
  "storage.clone_volume": "cancelled",
  "storage.rename_volume": "cancelled",
  "storage.upload": "cancelled",
  "storage.resize_volume": "cancelled",
  "storage.remove_volume": "too late to cancel",
  "osd.add": "cancelled",
  "osd.remove": "cancelled",
};

const PATHS: Record<string, (task: Task, isFar: boolean) => boolean> = {
  "an upload is taken over as it swaps": (task) => isTakenOverWith(task, "moved-aside"),
  "an upload is taken over as it overwrites": (task) => isTakenOverWith(task, "overwrite"),
  "a backup is incremental": ({ status }) => status.startsWith("Made the incremental backup"),
  "a mirror gets only the changes": ({ status }) => /^Mirrored.*the changes since/.test(status),
  "a mirror is rolled back": ({ status }, isFar) => isFar && status.startsWith("Rolled VM"),
  "a mirror's request is taken over": ({ name, attempts }) => name === "vm.receive_snapshot" && attempts > 1,
  "an OSD's removal ends with its node": ({ name, status }) => name === "osd.remove" && status.includes("was fenced"),
};

/** `contended` is refused as busy, or kept waiting by another task's claims. */
export const ALL_FATES: readonly string[] = [
  ...Object.entries(CANCELLATIONS).flatMap(([kind, cancellation]) =>
    ["succeeded", "contended", cancellation, "taken over"].map((fate) => `${kind} ${fate}`)
  ),
  ...Object.keys(PATHS),
];

function isTakenOverWith({ attempts, ledger }: Task, type: string): boolean {
  return attempts > 1 && ledger.some((entry) => entry.type === type);
}

/** A request's own outcome is not in the records, so whoever sends one adds that. */
export function watchFates(simulation: Simulation, sites: readonly Contents[]): Set<string> {
  const fates = new Set<string>();
  for (const [index, { records: { tasks } }] of sites.entries()) {
    tasks.onChange.push((_id, task) => {
      if (!task) return;
      if (task.state === "succeeded") fates.add(`${task.name} succeeded`);
      if (task.cancelRequested) fates.add(`${task.name} cancelled`);
      if (task.attempts > 1) fates.add(`${task.name} taken over`);
      for (const [path, isTaken] of Object.entries(PATHS)) if (isTaken(task, index > 0)) fates.add(path);
    });
    simulation.onNote.push((_who, what) => {
      const task = tasks.get(/too late to cancel task (\w+)/.exec(what)?.[1] ?? "");
      if (task) fates.add(`${task.name} too late to cancel`);
    });
  }
  return fates;
}
