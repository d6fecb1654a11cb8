/** After healing, no work has left anything behind. Each function names what is not so yet. */

import type { DisksTwin } from "../../twins/disks.ts";
import { writtenVolumes } from "../written_disks.ts";
import { backupEntries, readBackup } from "./backup_reader.ts";
import { type Contents, isScratch } from "./contents.ts";
import { isOpen } from "./records.ts";

export function openWork({ records: { tasks, claims, requests } }: Contents): string | undefined {
  const task = tasks.all().find(isOpen);
  if (task) return `the task ${task.id} (${task.name}) is stuck: ${task.status}`;
  const [id] = [...claims.keys(), ...requests.keys()];
  return id && `task ${id} has ended, and still has claims or a request`;
}

function* inRecords(contents: Contents): Generator<string> {
  for (const { name, hold, unfinished, xml } of contents.records.vms.values()) {
    if (hold) yield `${name} is still held by task ${hold.task}`;
    if (contents.cluster.hypervisors.frozen.has(name)) yield `${name} is still frozen`;
    if (unfinished) yield `${name} is still in the state ${unfinished}`;
    const half = writtenVolumes(xml).find((path) => contents.wholeState(path) === undefined);
    if (half) yield `the disk ${half} of ${name} is still half written`;
  }
  for (const { vmUuid, vmName, name, state, volumes } of contents.records.snapshots.values()) {
    const what = `the snapshot ${name} of ${vmName}`;
    if (state !== "ready") yield `${what} is still ${state}`;
    if (!contents.records.vms.has(vmUuid)) yield `${what} has outlived its VM`;
    const states = volumes.map((path) => contents.snapshotState(path, name));
    if (!contents.wasShown(vmUuid, name, states)) yield `${what} has come to hold ${states.map(String).join(" and ")}`;
  }
}

function* inCeph({ cluster, records, ownerless }: Contents): Generator<string> {
  for (const { name, state, snapshots } of cluster.ceph.storage.pool("vms").volumes) {
    if (isScratch(name)) yield `the scratch volume ${name} is left`;
    if (state !== "present") yield `the volume ${name} is still ${state}`;
    for (const snapshot of snapshots) {
      const isOfVm = records.snapshots.all().some((one) =>
        one.name === snapshot.name && one.volumes.includes(`vms/${name}`)
      );
      if (snapshot.isTrashed) yield `the snapshot ${name}@${snapshot.name} is half removed`;
      if (!isOfVm && !ownerless.has(snapshot)) yield `the snapshot ${name}@${snapshot.name} is left`;
    }
  }
}

export function leftover(contents: Contents): string | undefined {
  return openWork(contents) ?? inRecords(contents).next().value ?? inCeph(contents).next().value;
}

export function backupProblem(contents: Contents, vm: string, name: string): string | undefined {
  if (isScratch(name)) return `the directory ${vm}/${name} is left`;
  try {
    const { vmUuid, states } = readBackup(contents.files, vm, name);
    if (contents.wasShown(vmUuid, `backup_${name}`, [...states.values()])) return undefined;
    return `the backup ${vm}/${name} holds ${[...states.values()].join(" and ")}, which its snapshot did not`;
  } catch (error) {
    return `the backup ${vm}/${name} cannot be read: ${(error as Error).message}`;
  }
}

export function backupsProblem(contents: Contents): string | undefined {
  return backupEntries(contents.files).map(({ vm, name }) => backupProblem(contents, vm, name)).find(Boolean);
}

export function osdProblem({ cluster }: Contents, disks: DisksTwin): string | undefined {
  for (const { id, uuid, weight, in: isIn, deviceClass } of cluster.ceph.osds.byId.values()) {
    if (!disks.prepared.has(uuid)) return `OSD ${id} is in Ceph, and on no disk`;
    // Only one that has run has a class.
    if (deviceClass !== null && (weight === 0 || !isIn)) return `OSD ${id} is drained, and neither gone nor back`;
  }
}
