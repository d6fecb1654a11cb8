/** Finds VM snapshots, and keeps them true when a VM or a volume is renamed. */

import { withName } from "../../model/domain/edits.ts";
import { withVolumeRenamed } from "../../model/domain/volumes.ts";
import type { VmSnapshot } from "../../model/records/snapshot.ts";
import type { Vm } from "../../model/records/vm.ts";
import { Refusal } from "../../model/refusal.ts";
import { VM_SNAPSHOTS } from "../../store/collections.ts";
import type { Reader, Transaction } from "../../store/transaction.ts";
import type { Attempt } from "../task/task_kind.ts";

export const snapshotKey = (vmUuid: string, name: string): string => `${vmUuid}/${name}`;

/** The store gives a new list whenever a snapshot changes, so an index lasts exactly as long as it is right. */
const indexes = new WeakMap<readonly VmSnapshot[], Map<string, VmSnapshot[]>>();

/** Newest first, in any state. */
export function snapshotRecordsOf(reader: Reader, vmUuid: string): readonly VmSnapshot[] {
  const all = reader.list(VM_SNAPSHOTS);
  let index = indexes.get(all);
  if (!index) {
    index = Map.groupBy(all.toSorted((a, b) => b.createdAtMs - a.createdAtMs), (snapshot) => snapshot.vmUuid);
    indexes.set(all, index);
  }
  return index.get(vmUuid) ?? [];
}

/** Newest first. */
export function readySnapshotsOf(reader: Reader, vmUuid: string): VmSnapshot[] {
  return snapshotRecordsOf(reader, vmUuid).filter(({ state }) => state === "ready");
}

export function noSuchSnapshot(vm: Vm, name: string): Refusal {
  return new Refusal("missing", `VM "${vm.name}" has no snapshot "${name}". "pvc vm info" shows its snapshots.`);
}

export function findVmSnapshot(reader: Reader, vm: Vm, name: string): VmSnapshot {
  const snapshot = reader.get(VM_SNAPSHOTS, snapshotKey(vm.uuid, name));
  if (snapshot?.state !== "ready") throw noSuchSnapshot(vm, name);
  return snapshot;
}

export function putSnapshot(transaction: Transaction, snapshot: VmSnapshot): void {
  transaction.put(VM_SNAPSHOTS, snapshotKey(snapshot.vmUuid, snapshot.name), snapshot);
}

/** Comes before a snapshot is exported or sent. */
export function markAsBase(task: Attempt, { vmUuid, name }: VmSnapshot): Promise<void> {
  return task.cluster.store.transact((transaction) => {
    task.record(transaction);
    const present = transaction.get(VM_SNAPSHOTS, snapshotKey(vmUuid, name));
    if (present && !present.isBase) putSnapshot(transaction, { ...present, isBase: true });
  });
}

/** With the name that the VM has now. */
export function xmlOfSnapshot(vm: Vm, snapshot: VmSnapshot): string {
  return snapshot.vmName === vm.name ? snapshot.xml : withName(snapshot.xml, vm.name);
}

/** The VM snapshots that need a volume, given as `pool/name`. */
export function vmSnapshotsOfVolume(reader: Reader, volume: string): VmSnapshot[] {
  return reader.list(VM_SNAPSHOTS).filter(({ volumes }) => volumes.includes(volume));
}

export function renameVolumeInSnapshots(transaction: Transaction, from: string, to: string): void {
  for (const snapshot of vmSnapshotsOfVolume(transaction, from)) {
    const volumes = snapshot.volumes.map((volume) => volume === from ? to : volume);
    putSnapshot(transaction, { ...snapshot, volumes, xml: withVolumeRenamed(snapshot.xml, from, to) });
  }
}
