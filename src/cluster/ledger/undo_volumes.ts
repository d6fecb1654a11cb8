/** Undoes a task's work on volumes. */

import type { EntryOf } from "../../model/records/ledger.ts";
import type { Vm } from "../../model/records/vm.ts";
import { isUnavailable, messageOf, Refusal } from "../../model/refusal.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { rbdSnapshot, untilClosed } from "../snapshot/volumes.ts";
import { ignoreMissing, pathOfVolume, type VolumeName } from "../storage/find.ts";
import { isClientOfLiveTask } from "../task/runner.ts";
import type { Attempt } from "../task/task_kind.ts";
import { usersOfVolume } from "../vm/conflicts.ts";
import { untilSurelyOff } from "../vm/outcome.ts";
import { isProduct, keep, ledgerOf, writeInLedger } from "./ledger.ts";

/** The task's own helpers, such as qemu-img, have connections of their own, which may only seem dead. */
export async function removeEvenIfOpen({ cluster, signal }: Attempt, { pool, name }: VolumeName): Promise<void> {
  const { ceph, store } = cluster;
  const watchers = await ceph.volumes.watchers(pool, name).catch(ignoreMissing) ?? [];
  for (const client of watchers) if (!await isClientOfLiveTask(store, client)) await ceph.fencing.barClient(client);
  if (watchers.length > 0) await untilClosed(cluster, `${pool}/${name}`, signal);
  await ceph.volumes.remove(pool, name).catch(ignoreMissing);
}

/** A volume that somebody else has given the same name is never taken for the task's. */
export async function removeOwnVolume(task: Attempt, entry: EntryOf<"volume">): Promise<void> {
  const { cluster, cluster: { ceph, store } } = task;
  const { pool, scratch, named } = entry;
  await removeEvenIfOpen(task, { pool, name: scratch });
  if (!named) return;
  const volume = { pool, name: named.name };
  const info = await ceph.volumes.info(pool, named.name);
  // A volume whose removal was interrupted is still listed, though it can no longer be opened.
  if (info ? info.id !== named.id : !entry.isBeingRemoved) return;
  const ledger = await ledgerOf(task);
  const isOwn = (vm: Vm): boolean => !!vm.unfinished && ledger.some((one) => one.type === "vm" && one.uuid === vm.uuid);
  for (const user of usersOfVolume(store, pathOfVolume(volume))) {
    if (!isOwn(user)) return task.note(`The volume ${pathOfVolume(volume)} is kept: VM "${user.name}" has it.`);
    await untilSurelyOff(cluster, user, task.signal);
  }
  await writeInLedger(task, { ...entry, isBeingRemoved: true });
  await removeEvenIfOpen(task, volume);
}

export async function removeOwnSnapshot({ cluster }: Attempt, { volume, snapshot }: EntryOf<"volume-snapshot">) {
  await cluster.ceph.snapshots.remove(...poolAndName(volume), snapshot).catch(ignoreMissing);
}

export async function undoOverwrite(task: Attempt, entry: EntryOf<"overwrite">): Promise<void> {
  const { cluster } = task;
  const { volume, snapshot } = entry;
  if (!await rbdSnapshot(cluster, volume, snapshot)) return;
  await untilClosed(cluster, volume, task.signal);
  await cluster.ceph.snapshots.rollback(...poolAndName(volume), snapshot).catch((error) => {
    if (isUnavailable(error)) throw error;
    throw new Refusal("failed", `${messageOf(error)} ${volume} is partly written: roll it back to "${snapshot}".`);
  });
  await writeInLedger(task, { ...entry, type: "volume-snapshot" });
}

/** If the new volume has not taken the name, the old one gets it back. */
export async function undoMovingAside(task: Attempt, { pool, name, id, scratch }: EntryOf<"moved-aside">) {
  const { volumes } = task.cluster.ceph;
  const present = await volumes.info(pool, name);
  if (!present) await volumes.rename(pool, scratch, name);
  else if (present.id !== id) await volumes.remove(pool, scratch).catch(ignoreMissing);
}

/** The catalogue may have taken the OVA and lost its reply, and an entry there must never lack its volumes. */
export async function keepVolumesOfListedOva(task: Attempt, { name, pool }: EntryOf<"ova">): Promise<void> {
  const ova = await task.cluster.catalogue.read((view) => view.get("ova", name));
  if (ova?.volumes[0]?.pool === pool) await keep(task, isProduct);
}
