/** Takes a snapshot of all of a VM's volumes at one instant, with its XML. */

import { z } from "zod";
import { sleep } from "../../host/clock.ts";
import { HypervisorError, type HypervisorErrorKind } from "../../host/hypervisor/hypervisor.ts";
import { datestring } from "../../model/backup/datestring.ts";
import { hasGuestAgent, ownVolumesIn } from "../../model/domain/disks.ts";
import { exclusive } from "../../model/records/claim.ts";
import type { VmSnapshot } from "../../model/records/snapshot.ts";
import type { Hold, Vm } from "../../model/records/vm.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { checkStorageName, poolAndName } from "../../model/storage/names.ts";
import { footprintsOf } from "../../policy/vm_state.ts";
import { VM_SNAPSHOTS, VM_STATUS, VMS } from "../../store/collections.ts";
import type { Reader } from "../../store/transaction.ts";
import { claimNow, holderOf } from "../claim/claims.ts";
import { vmClaims, volumeClaims } from "../claim/resources.ts";
import { lacksStateVolumes, NOT_IN_CEPH } from "../firmware/adopt.ts";
import { deliver, ofType, putInLedger } from "../ledger/ledger.ts";
import { checkIsWhole } from "../storage/users.ts";
import type { TaskKind, TaskRun } from "../task/task_kind.ts";
import { cannot, findVm } from "../vm/find.ts";
import { announce, heldVm, holdVm, letGuestRun, libvirtOf } from "../vm/hold.ts";
import { putSnapshot, snapshotKey, snapshotRecordsOf } from "./records.ts";
import { allEnded } from "./volumes.ts";

/** The longest that a guest stands still, whatever becomes of Ceph or of this worker. */
const HOLD_MS = 30_000;
const ACTION = "snapshot";

const isKind = (error: unknown, kind: HypervisorErrorKind): boolean =>
  error instanceof HypervisorError && error.kind === kind;

/** Resolves to how the guest is kept from writing. */
async function stillGuest(task: TaskRun, vm: Vm, volumeCount: number): Promise<Hold["guest"]> {
  const hasAgent = hasGuestAgent(vm.xml);
  // The snapshot of a single volume is of one instant by itself.
  if (!hasAgent && volumeCount <= 1) return "untouched";
  const libvirt = libvirtOf(task, vm);
  if ((await libvirt.find(vm.uuid))?.state !== "running") return "untouched";
  if (hasAgent) {
    await announce(task, vm.uuid, "frozen");
    const failure = await libvirt.freeze(vm.uuid).then(() => undefined, (error: unknown) => error);
    if (failure === undefined) return "frozen";
    // An agent that was reached and is slow may still freeze the guest, so that hold has to end with a thaw.
    if (!isKind(failure, "no-agent")) {
      await libvirt.thaw(vm.uuid).catch((error) => {
        if (!isKind(error, "agent-cannot")) throw error;
      });
    }
    const problem = messageOf(failure);
    task.note(`The guest agent did not freeze VM "${vm.name}", so its disks are as after a power cut: ${problem}`);
    await announce(task, vm.uuid, volumeCount <= 1 ? "untouched" : "paused");
    if (volumeCount <= 1) return "untouched";
  } else await announce(task, vm.uuid, "paused");
  await libvirt.suspend(vm.uuid);
  return "paused";
}

function checkPossible(reader: Reader, vm: Vm, name: string): void {
  if (vm.unfinished) {
    throw cannot(ACTION, vm, `it is in the state ${vm.unfinished}, so its volumes may be half written`);
  }
  if (snapshotRecordsOf(reader, vm.uuid).some(({ state }) => state === "receiving")) {
    throw cannot(ACTION, vm, "another cluster is sending it a snapshot. Wait until that has arrived");
  }
  if (reader.get(VM_SNAPSHOTS, snapshotKey(vm.uuid, name))) {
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
    const isClaimed = ownVolumesIn(vm.xml).some((volume) =>
      holderOf(store, exclusive("volume", `${volume}@${prefix}${date}`))
    );
    if (isClaimed || store.get(VM_SNAPSHOTS, snapshotKey(vm.uuid, prefix + date))) continue;
    if (!await isTaken(date)) return prefix + date;
  }
}

/** A disk that was plugged into a running VM is not in its XML, and so in none of its snapshots. */
export function leftOutOf(reader: Reader, vm: Vm): string[] {
  const written = footprintsOf(vm, reader.get(VM_STATUS, vm.uuid)).flatMap((
    one,
  ) => [...one.exclusiveVolumes, ...one.sharedVolumes]);
  const state = lacksStateVolumes(vm) ? [`UEFI variables and TPM are left out: ${NOT_IN_CEPH}.`] : [];
  return state.concat(
    [...new Set(written)].filter((volume) => !vm.footprint.volumes.includes(volume)).map((volume) =>
      `The volume ${volume} is left out: it is plugged into VM "${vm.name}", but not in its XML. "pvc vm volume add" puts it there.`
    ),
  );
}

/** The snapshot is in the task's ledger. It outlasts the task if it is taken out of that, or if `neededBy` exists. */
export async function takeSnapshot(task: TaskRun, found: Vm, name: string, neededBy?: string): Promise<VmSnapshot> {
  const { store, ceph, clock } = task.cluster;
  const { uuid } = found;
  const volumes = ownVolumesIn(found.xml);
  checkStorageName(name, "snapshot");
  const action = `${ACTION} VM "${found.name}"`;
  const claims = volumes.flatMap((volume) => volumeClaims(`${volume}@${name}`, "exclusive"));
  await claimNow(task, claims, action, (reader) => {
    checkPossible(reader, findVm(reader, uuid), name);
    for (const volume of volumes) checkIsWhole(reader, volume, action);
  });
  for (const line of leftOutOf(store, found)) task.note(line);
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
    isBase: false,
  };
  const { vm, isRunning } = await holdVm(task, uuid, { action: ACTION, forMs: HOLD_MS }, (transaction, vm) => {
    checkPossible(transaction, vm, name);
    // A start that this has waited for adds addresses to the XML.
    if (vm.xml !== found.xml && String(ownVolumesIn(vm.xml)) !== String(volumes)) {
      throw cannot(ACTION, vm, "it has just been changed. Try again");
    }
    putInLedger(transaction, task, { type: "vm-snapshot", key: snapshotKey(uuid, name), vmUuid: uuid, name, neededBy });
    putSnapshot(transaction, { ...snapshot, xml: vm.xml });
  });
  const heldAtMs = clock.monotonicMs();
  const guest = isRunning ? await stillGuest(task, vm, volumes.length) : "untouched";
  let isRunningAgain: boolean;
  let hasRun: boolean;
  try {
    await allEnded(volumes.map((volume) => ceph.snapshots.create(...poolAndName(volume), name)));
    const mustBePaused = isRunning && volumes.length > 1 && guest !== "frozen";
    // An earlier task's call to resume it can come late.
    hasRun = mustBePaused && (await libvirtOf(task, vm).find(uuid))?.state === "running";
  } finally {
    // Once the hold may have ended, a paused copy could be the source of a migration. The node sees to it then.
    isRunningAgain = clock.monotonicMs() - heldAtMs < HOLD_MS * 0.8;
    // It cannot see that a guest is frozen, which may have happened after it ended the hold.
    if (isRunningAgain || guest === "frozen") await letGuestRun(libvirtOf(task, vm), uuid, guest);
  }
  const ready = { ...snapshot, xml: vm.xml, state: "ready", createdAtMs: clock.wallMs() } as const;
  await store.transact((transaction) => {
    const held = heldVm(task, transaction, uuid);
    if (hasRun) throw new Refusal("failed", `VM "${vm.name}" ran while its volumes were being snapshotted. Try again.`);
    transaction.put(VMS, uuid, { ...held, hold: isRunningAgain ? null : { ...held.hold, overdue: true } });
    putSnapshot(transaction, ready);
  });
  return ready;
}

export const createSnapshotTask: TaskKind<{ domain: string; snapshot_name?: string }> = {
  name: "vm.create_snapshot",
  params: z.object({ domain: z.string(), snapshot_name: z.string().optional() }),
  claims: (reader, { domain }) => vmClaims(reader, findVm(reader, domain), "shared"),
  async run(task, { domain, snapshot_name }) {
    const vm = findVm(task.cluster.store, domain);
    if (vm.footprint.writesOutsideCeph) task.note(`What VM "${vm.name}" stores outside Ceph is not in the snapshot.`);
    const { name } = await takeSnapshot(task, vm, snapshot_name ?? await datedName(task, vm, ""));
    const result = `Created snapshot "${name}" of VM "${vm.name}".`;
    await task.cluster.store.transact((transaction) => deliver(transaction, task, ofType("vm-snapshot"), result));
    return result;
  },
};
