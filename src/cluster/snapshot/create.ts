/** Takes a snapshot of all of a VM's volumes at one instant, with its XML. */

import { z } from "zod";
import { sleep } from "../../host/clock.ts";
import { datestring } from "../../model/backup/datestring.ts";
import { hasGuestAgent, writableVolumes } from "../../model/domain/disks.ts";
import type { VmSnapshot } from "../../model/records/snapshot.ts";
import type { Hold, Vm } from "../../model/records/vm.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { checkStorageName, poolAndName } from "../../model/storage/names.ts";
import { VM_SNAPSHOTS, VMS } from "../../store/collections.ts";
import type { Transaction } from "../../store/transaction.ts";
import type { TaskKind, TaskRun } from "../task/task_kind.ts";
import { cannot, findVm } from "../vm/find.ts";
import { announce, giveUpHolds, heldVm, holdVm, letGuestRun, libvirtOf } from "../vm/hold.ts";
import { putSnapshot, snapshotKey, snapshotRecordsOf } from "./records.ts";
import { dropSnapshot } from "./remove.ts";
import { allEnded } from "./volumes.ts";
import { notesOf, remember } from "./work.ts";

/** The longest that a guest stands still, whatever becomes of Ceph or of this worker. */
const HOLD_MS = 30_000;
const ACTION = "snapshot";

/** Resolves to how the guest is kept from writing. */
async function stillGuest(task: TaskRun, vm: Vm, volumeCount: number): Promise<Hold["guest"]> {
  const hasAgent = hasGuestAgent(vm.xml);
  // The snapshot of a single volume is of one instant by itself.
  if (!hasAgent && volumeCount <= 1) return "untouched";
  const libvirt = libvirtOf(task, vm);
  if ((await libvirt.find(vm.uuid))?.state !== "running") return "untouched";
  if (hasAgent) {
    await announce(task, vm.uuid, "frozen");
    const problem = await libvirt.freeze(vm.uuid).then(() => undefined, messageOf);
    if (problem === undefined) return "frozen";
    // An agent that was reached and is slow may still freeze the guest, so that hold has to end with a thaw.
    if (!/not connected|not configured/.test(problem)) {
      await libvirt.thaw(vm.uuid).catch((error) => {
        if (!/disabled|not allowed|not been found|not supported/.test(messageOf(error))) throw error;
      });
    }
    task.note(`The guest agent did not freeze VM "${vm.name}", so its disks are as after a power cut: ${problem}`);
    await announce(task, vm.uuid, volumeCount <= 1 ? "untouched" : "paused");
    if (volumeCount <= 1) return "untouched";
  } else await announce(task, vm.uuid, "paused");
  await libvirt.suspend(vm.uuid);
  return "paused";
}

function checkPossible(transaction: Transaction, vm: Vm, name: string): void {
  if (vm.unfinished) {
    throw cannot(ACTION, vm, `it is in the state ${vm.unfinished}. Wait until that has ended`);
  }
  if (snapshotRecordsOf(transaction, vm.uuid).some(({ state }) => state === "receiving")) {
    throw cannot(ACTION, vm, "another cluster is sending it a snapshot. Wait until that has arrived");
  }
  if (transaction.get(VM_SNAPSHOTS, snapshotKey(vm.uuid, name))) {
    throw cannot(ACTION, vm, `it has a snapshot "${name}". Choose another name, or remove that one`);
  }
}

/** `prefix` and the date, once that name is free: two in one second would share it. */
export async function datedName(
  { cluster: { store, clock }, signal }: TaskRun,
  vm: Vm,
  prefix: string,
  isTaken: (date: string) => Promise<boolean> = () => Promise.resolve(false),
): Promise<string> {
  for (;; await sleep(clock, 1000 - clock.wallMs() % 1000, signal)) {
    signal.throwIfAborted();
    const date = datestring(clock.wallMs());
    if (!store.get(VM_SNAPSHOTS, snapshotKey(vm.uuid, prefix + date)) && !await isTaken(date)) return prefix + date;
  }
}

/** The snapshot is the task's to undo, until the task erases that note or `neededBy` exists. */
export async function takeSnapshot(task: TaskRun, found: Vm, name: string, neededBy?: string): Promise<VmSnapshot> {
  const { store, ceph, clock } = task.cluster;
  const { uuid } = found;
  const volumes = writableVolumes(found.xml);
  checkStorageName(name, "snapshot");
  await allEnded(volumes.map(async (volume) => {
    const present = await ceph.snapshots.list(...poolAndName(volume));
    if (!present.some((snapshot) => snapshot.name === name)) return;
    throw cannot(ACTION, found, `its volume ${volume} has a snapshot "${name}". Choose another name`);
  }));
  const snapshot: VmSnapshot = {
    vmUuid: uuid,
    vmName: found.name,
    name,
    createdAtMs: clock.wallMs(),
    xml: found.xml,
    volumes,
    state: "creating",
    task: task.id,
    reception: null,
  };
  await remember(task, { snapshot: { vmUuid: uuid, name, neededBy } });
  const { vm, isRunning } = await holdVm(task, uuid, { action: ACTION, forMs: HOLD_MS }, (transaction, vm) => {
    checkPossible(transaction, vm, name);
    if (vm.xml !== found.xml) throw cannot(ACTION, vm, "it has just been changed. Try again");
    putSnapshot(transaction, snapshot);
  });
  const heldAtMs = clock.monotonicMs();
  const guest = isRunning ? await stillGuest(task, vm, volumes.length) : "untouched";
  let isRunningAgain: boolean;
  try {
    await allEnded(volumes.map((volume) => ceph.snapshots.create(...poolAndName(volume), name)));
  } finally {
    // Once the hold may have ended, a paused copy could be the source of a migration. The node sees to it then.
    isRunningAgain = clock.monotonicMs() - heldAtMs < HOLD_MS * 0.8;
    if (isRunningAgain) await letGuestRun(libvirtOf(task, vm), uuid, guest);
  }
  const ready = { ...snapshot, state: "ready", createdAtMs: clock.wallMs() } as const;
  await store.transact((transaction) => {
    const held = heldVm(task, transaction, uuid);
    if (held.unfinished === "delete") throw new Refusal("failed", `VM "${held.name}" is being removed.`);
    transaction.put(VMS, uuid, { ...held, hold: isRunningAgain ? null : { ...held.hold, overdue: true } });
    putSnapshot(transaction, ready);
  });
  return ready;
}

/** Lets the guest run, and removes the snapshot that the task has noted, if it is the task's own. */
export async function undoSnapshot(task: TaskRun): Promise<void> {
  const { snapshot } = notesOf(task);
  await giveUpHolds(task);
  if (!snapshot) return;
  const isNeeded = snapshot.neededBy !== undefined && await Deno.stat(snapshot.neededBy).then(() => true, () => false);
  const record = task.cluster.store.get(VM_SNAPSHOTS, snapshotKey(snapshot.vmUuid, snapshot.name));
  if (record?.task === task.id && !isNeeded) await dropSnapshot(task.cluster, record);
  await remember(task, { snapshot: undefined });
}

export const createSnapshotTask: TaskKind<{ domain: string; snapshot_name?: string }> = {
  name: "vm.create_snapshot",
  params: z.object({ domain: z.string(), snapshot_name: z.string().optional() }),
  async run(task, { domain, snapshot_name }) {
    const vm = findVm(task.cluster.store, domain);
    if (vm.footprint.writesOutsideCeph) task.note(`What VM "${vm.name}" stores outside Ceph is not in the snapshot.`);
    const { name } = await takeSnapshot(task, vm, snapshot_name ?? await datedName(task, vm, ""));
    return `Created snapshot "${name}" of VM "${vm.name}".`;
  },
  undo: undoSnapshot,
};
