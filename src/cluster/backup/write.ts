/** Writes a VM snapshot to a directory, which gets its name only when it is whole and durable. */

import { dirname } from "node:path";
import {
  BACKUP,
  CHECKSUMS,
  checksumsText,
  type Contents,
  type Layout,
  manifestOf,
  volumeFile,
} from "../../model/backup/manifest.ts";
import { diffFile, imageFile } from "../../model/backup/rbd_writing.ts";
import { createdAtMsIn, isSameInstant } from "../../model/backup/vm_detail.ts";
import type { VmSnapshot } from "../../model/records/snapshot.ts";
import type { Vm } from "../../model/records/vm.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { poolAndName } from "../../model/storage/names.ts";
import { VM_SNAPSHOTS } from "../../store/collections.ts";
import { writeInLedger } from "../ledger/ledger.ts";
import { snapshotKey } from "../snapshot/records.ts";
import { detailAt } from "../snapshot/vm_detail.ts";
import { checkStillThere, rbdSnapshot, requireRbdSnapshot } from "../snapshot/volumes.ts";
import type { TaskRun } from "../task/task_kind.ts";
import { partialDirectory, removePartials } from "./directories.ts";
import { extentsOf, reported } from "./extents.ts";
import { loadStored } from "./stored.ts";

export interface Destination {
  layout: Layout;
  /** The VM's directory. */
  directory: string;
  name: string;
  parent: Parent | null;
  retained?: boolean;
  isAutomatic?: boolean;
}

export interface Parent {
  name: string;
  /** Those that changes can be written for. A disk that was added since is written whole. */
  volumes: string[];
}

/** Refuses a parent that a restore could not go on from. An export's parent may be kept elsewhere. */
export async function findParent(
  task: TaskRun,
  vm: Vm,
  volumes: readonly string[],
  { layout, directory, name }: Pick<Destination, "layout" | "directory" | "name">,
): Promise<Parent> {
  const { files } = task.cluster;
  const snapshot = layout.snapshotPrefix + name;
  const refuse = (problem: string): Refusal =>
    new Refusal("invalid", `Cannot write only the changes since "${name}": ${problem}. Make a full ${layout.noun}.`);
  const isElsewhere = layout !== BACKUP && !await files.exists(`${directory}/${name}`);
  const stored = isElsewhere ? undefined : await loadStored(files, layout, directory, name);
  const record = task.cluster.store.get(VM_SNAPSHOTS, snapshotKey(vm.uuid, snapshot));
  if (stored && !isSameInstant(createdAtMsIn(stored.detail, snapshot), record?.createdAtMs)) {
    throw refuse(`the snapshot of that name is not the one in ${stored.path}`);
  }
  const based: string[] = [];
  for (const volume of volumes) {
    const isCovered = stored ? stored.files.has(volume) : record?.volumes.includes(volume);
    if (isCovered && await rbdSnapshot(task.cluster, volume, snapshot)) based.push(volume);
    const file = stored?.files.get(volume);
    if (file && !await files.exists(`${stored?.path}/${file.path}`)) throw refuse(`its file ${file.path} is missing`);
  }
  if (based.length === 0 && volumes.length > 0) {
    throw refuse(
      `VM "${vm.name}" has no snapshot "${snapshot}"${
        layout === BACKUP ? ", which only a backup that retains its snapshot leaves" : ""
      }`,
    );
  }
  if (isElsewhere) task.note(`An import needs the export "${name}" in ${directory} too, and it is not there now.`);
  return { name, volumes: based };
}

async function writeVolume(task: TaskRun, partial: string, layout: Layout, volume: string, to: string, from?: string) {
  const { cluster, cluster: { ceph, files } } = task;
  const [pool, name] = poolAndName(volume);
  const target = await requireRbdSnapshot(cluster, volume, to);
  const base = from === undefined ? undefined : await requireRbdSnapshot(cluster, volume, from);
  if (base && base.id >= target.id) {
    throw new Refusal(
      "invalid",
      `The snapshot "${from}" is not older than "${to}". Give an earlier one as the parent.`,
    );
  }
  await using opened = await ceph.volumes.open(pool, name, { snapshot: to });
  const { sizeBytes } = opened;
  const extents = reported(task, `Writing ${volume}`, sizeBytes, extentsOf(opened, from));
  const path = volumeFile(layout, volume, from === undefined ? "rbdimg" : "rbddiff");
  const [info, metadata] = await Promise.all([ceph.volumes.info(pool, name), ceph.volumes.metadata(pool, name)]);
  const written = await files.write(
    `${partial}/${path}`,
    from === undefined
      ? imageFile({ ...info, metadata }, { to, sizeBytes }, extents)
      : diffFile({ from, to, sizeBytes }, extents),
  );
  for (const snapshot of base ? [base, target] : [target]) await checkStillThere(cluster, volume, snapshot);
  return { path, volumeBytes: sizeBytes, ...written };
}

/** Resolves to the size of its files. */
export async function writeBackup(task: TaskRun, vm: Vm, snapshot: VmSnapshot, to: Destination): Promise<number> {
  const { cluster, cluster: { clock, store, files } } = task;
  const { layout, directory, name, parent } = to;
  const [partial, final] = [partialDirectory(directory, task.id), `${directory}/${name}`];
  if (await files.exists(final)) {
    throw new Refusal("invalid", `${final} exists already. Remove it, or use another path.`);
  }
  const beganMs = clock.monotonicMs();
  await writeInLedger(task, { type: "directory", key: "directory", path: partial });
  try {
    await removePartials(files, directory);
    await files.makeDirectory(`${partial}/${layout.folder}`, 0o700);
    const written = [];
    for (const volume of snapshot.volumes) {
      const from = parent?.volumes.includes(volume) ? layout.snapshotPrefix + parent.name : undefined;
      written.push(await writeVolume(task, partial, layout, volume, snapshot.name, from));
    }
    const contents: Contents = {
      name,
      parent: parent?.name ?? null,
      detail: detailAt(cluster, vm, snapshot),
      files: written,
      runtimeSeconds: Math.round(clock.monotonicMs() - beganMs) / 1000,
      retained: to.retained ?? false,
      isAutomatic: to.isAutomatic ?? false,
    };
    const writeText = (file: string, text: string) =>
      files.write(`${partial}/${file}`, [new TextEncoder().encode(text)]);
    const sums = new Map(written.map(({ path, sum }) => [path, sum]));
    sums.set(
      layout.manifest,
      (await writeText(layout.manifest, JSON.stringify(manifestOf(layout, contents), null, 2))).sum,
    );
    await Promise.all([writeText(CHECKSUMS, checksumsText(sums)), files.syncDirectory(`${partial}/${layout.folder}`)]);
    await files.syncDirectory(partial);
    task.signal.throwIfAborted();
    await store.transact((transaction) => task.record(transaction));
    await files.rename(partial, final);
    await Promise.all([directory, dirname(directory)].map(files.syncDirectory));
    return written.reduce((sum, { fileBytes }) => sum + fileBytes, 0);
  } catch (error) {
    // Nothing bars a worker from files, so this one may have made it after another had undone the task.
    await files.remove(partial).catch(() => {});
    throw error instanceof Refusal ? error : new Refusal("failed", `Cannot write ${final}: ${messageOf(error)}.`);
  }
}
