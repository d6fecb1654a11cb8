/**
 * A task's short hold on a VM. Meanwhile its node does not start, move or shut it down, and the task may pause or
 * freeze the guest. The node ends a hold that lasts too long, so a dead worker leaves no guest standing still.
 */

import type { GuestControl } from "../../host/hypervisor/guest_control.ts";
import type { DomainControl, Hypervisor } from "../../host/hypervisor/hypervisor.ts";
import type { Hold, Vm } from "../../model/records/vm.ts";
import { Refusal } from "../../model/refusal.ts";
import { mayBeRunning, ownerStatus } from "../../policy/vm_state.ts";
import { CLAIMS, VM_STATUS, VMS } from "../../store/collections.ts";
import type { Reader, Transaction } from "../../store/transaction.ts";
import { whyNodeIsDown } from "../node/find.ts";
import type { Attempt, TaskRun } from "../task/task_kind.ts";
import { cannot, findVm } from "./find.ts";

/** How long to wait for a start, a move or another hold to end. */
const PATIENCE_MS = 600_000;

type Libvirt = GuestControl & Pick<DomainControl, "find" | "resume">;

export function libvirtOf({ hypervisor, node }: { hypervisor: Hypervisor; node: string }, { owner }: Vm): Libvirt {
  const { find, resume } = owner === node ? hypervisor : hypervisor.peer(owner);
  return { find, resume, ...hypervisor.guests(owner === node ? null : owner) };
}

function isSettled(reader: Reader, vm: Vm): boolean {
  const status = reader.get(VM_STATUS, vm.uuid);
  if (vm.hold || vm.move) return false;
  return !mayBeRunning(status) || ["running", "stopping"].includes(ownerStatus(vm, status)?.phase ?? "");
}

/** Waits until the VM is settled. `decide` runs in the same transaction of `Store.allocate`, and may refuse. */
export async function holdVm(
  task: TaskRun,
  uuid: string,
  { action, forMs }: { action: string; forMs: number },
  decide: (transaction: Transaction, vm: Vm, isRunning: boolean) => void,
): Promise<{ vm: Vm; isRunning: boolean }> {
  const { store } = task.cluster;
  for (;;) {
    const held = await store.allocate((transaction) => {
      task.record(transaction);
      const vm = findVm(transaction, uuid);
      const isRunning = mayBeRunning(transaction.get(VM_STATUS, uuid));
      const down = isRunning && whyNodeIsDown(transaction.unchecked, vm.owner);
      if (down) throw cannot(action, vm, `its node ${vm.owner} ${down}. Bring the node back, or fence it`);
      if (!isSettled(transaction, vm)) return undefined;
      decide(transaction, vm, isRunning);
      transaction.put(VMS, uuid, { ...vm, hold: { task: task.id, forMs, guest: "untouched", overdue: false } });
      return { vm, isRunning };
    });
    if (held) return held;
    task.progress(0, 1, "Waiting for the VM to finish starting or moving");
    const look = (): true | undefined => isSettled(store, findVm(store, uuid)) || undefined;
    if (!await store.waitFor(look, { timeoutMs: PATIENCE_MS, signal: task.signal })) {
      throw cannot(action, findVm(store, uuid), "it is still starting or moving. Try again later");
    }
  }
}

/** The VM, if the task has held it without a break. */
export function heldVm(task: TaskRun, transaction: Transaction, uuid: string): Vm & { hold: Hold } {
  const vm = findVm(transaction, uuid);
  if (vm.hold?.task === task.id && !vm.hold.overdue) return { ...vm, hold: vm.hold };
  throw new Refusal("failed", `This took too long, so VM "${vm.name}" was let go on. Check Ceph, and try again.`);
}

/** Comes before the guest is paused or frozen, so that whoever ends the hold knows what to undo. */
export function announce(task: TaskRun, uuid: string, guest: Hold["guest"]): Promise<void> {
  return task.cluster.store.transact((transaction) => {
    const vm = heldVm(task, transaction, uuid);
    transaction.put(VMS, uuid, { ...vm, hold: { ...vm.hold, guest } });
  });
}

export async function letGuestRun(libvirt: Libvirt, uuid: string, guest: Hold["guest"]): Promise<void> {
  if (guest === "frozen") await libvirt.thaw(uuid);
  if (guest === "paused" && (await libvirt.find(uuid))?.state === "paused") await libvirt.resume(uuid);
}

/** Leaves a hold that the task still has to the VM's node, which lets the guest run at once. */
export async function giveUpHolds({ id, cluster: { store } }: Attempt): Promise<void> {
  const held = (reader: Reader): Vm[] =>
    (reader.get(CLAIMS, id)?.claims ?? []).flatMap(({ type, id }) => type === "vm" && reader.get(VMS, id) || [])
      .filter(({ hold }) => hold?.task === id && !hold.overdue);
  if (held(store).length === 0) return;
  await store.transact((transaction) => {
    for (const vm of held(transaction)) {
      const hold = vm.hold?.guest === "untouched" ? null : vm.hold && { ...vm.hold, overdue: true };
      transaction.put(VMS, vm.uuid, { ...vm, hold });
    }
  });
}
