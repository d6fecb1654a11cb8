/** Starts and stops VMs. */

import { type Cause, conditionOf, stateWord, type Vm } from "../../model/records/vm.ts";
import { withForce } from "../../model/refusal.ts";
import { mayActAs, requireRole, type Role } from "../../model/values/role.ts";
import { Bookings } from "../../policy/placement.ts";
import { mayBeRunning, ownerStatus, vmState } from "../../policy/vm_state.ts";
import { shellWord } from "../../protocol/remedies.ts";
import { VM_STATUS, VMS } from "../../store/collections.ts";
import type { Reader, Transaction } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { guestOf, hostOf, inventoryOf } from "../inventory.ts";
import { findNode, whyNodeIsDown } from "../node/find.ts";
import { snapshotRecordsOf } from "../snapshot/records.ts";
import { askedBy } from "./cause.ts";
import { checkSoleWriter, checkVmUnclaimed } from "./conflicts.ts";
import { cannot, findVm } from "./find.ts";
import { untilOff, untilRunning } from "./outcome.ts";
import { withOwner } from "./ownership.ts";

export type PowerAction = "start" | "restart" | "shutdown" | "stop" | "disable";

export interface PowerOptions {
  /** Lets a mirror be started or stopped, and makes `disable` pull the plug instead of asking the guest. */
  force?: boolean;
  /** Resolve only when it has happened, and reject if it fails. */
  wait?: boolean;
  signal?: AbortSignal;
  requestedBy?: string;
  /** Left out, the cluster itself asks. */
  role?: Role;
}

/** The VM on the node that it will start on: its own, unless that one is flushed or down and another can take it. */
function placedForStart({ config, clock }: Cluster, transaction: Transaction, vm: Vm): Vm {
  const status = transaction.get(VM_STATUS, vm.uuid);
  // What an earlier owner recorded keeps the VM where it is, and does not show that room was kept for it.
  if (mayBeRunning(ownerStatus(vm, status)) || vm.move) return vm;
  const { unchecked } = transaction;
  const bookings = new Bookings(inventoryOf(config, unchecked, { without: vm.uuid }));
  const guest = guestOf(config, vm, status);
  const host = hostOf(unchecked, findNode(transaction, vm.owner));
  if (host.closed !== null && !mayBeRunning(status)) {
    const choice = bookings.choose(guest);
    const cause = { atMs: clock.wallMs(), reason: `it had to start, and ${vm.owner} was flushed or down` };
    if ("node" in choice) return withOwner(transaction, vm, choice.node, vm.lastNode ?? vm.owner, cause);
    const down = whyNodeIsDown(unchecked, vm.owner);
    if (down) throw cannot("start", vm, `its node ${vm.owner} ${down}, and no other can take it (${choice.problem})`);
  }
  const misfit = bookings.misfit(guest, host);
  if (misfit) throw cannot("start", vm, `${misfit}. Stop another VM, or use "pvc vm move"`);
  return vm;
}

function checkNothingIsArriving(reader: Reader, vm: Vm, action: string): void {
  const snapshots = snapshotRecordsOf(reader, vm.uuid);
  const arriving = snapshots.find(({ state }) => state === "receiving");
  if (!arriving) return;
  const whole = snapshots.find(({ state }) => state === "ready");
  const names = whole && [vm.name, whole.name].map(shellWord).join(" ");
  const advice = names ? `, or go back with "pvc vm snapshot rollback ${names}"` : "";
  throw cannot(action, vm, `only a part of the snapshot "${arriving.name}" has arrived. Send it again${advice}`);
}

/** Asks for a VM to run, in a transaction of `Store.allocate`. The claims of `task` do not stop it. */
export function requestStart(cluster: Cluster, transaction: Transaction, vm: Vm, task?: string): Vm {
  checkSoleWriter(transaction.unchecked, vm, "start", task);
  checkNothingIsArriving(transaction.unchecked, vm, "start");
  const started = placedForStart(cluster, transaction, { ...vm, ...conditionOf("start"), request: vm.request + 1 });
  transaction.put(VMS, vm.uuid, started);
  return started;
}

/** Asks for a VM to be off. Whether it is a mirror, and what is unfinished on it, stay as they are in `vm`. */
export function requestOff(
  transaction: Transaction,
  vm: Vm,
  wanted: "stop" | "disable",
  graceful: boolean,
  cause?: Cause,
): Vm {
  const lastStop = vm.wanted === "start" ? cause : vm.lastStop;
  const stopped = { ...vm, lastStop, wanted, graceful, request: vm.request + 1 };
  transaction.put(VMS, vm.uuid, stopped);
  return stopped;
}

function request(
  cluster: Cluster,
  transaction: Transaction,
  name: string,
  action: PowerAction,
  { force = false, requestedBy, role = "admin" }: PowerOptions,
): Vm {
  const cause = askedBy(cluster, action, requestedBy);
  const vm = findVm(transaction, name);
  const state = vmState(vm, transaction.unchecked.get(VM_STATUS, vm.uuid));
  if (force && (vm.isMirror || vm.unfinished)) {
    requireRole(role, "admin", `Forcing VM "${vm.name}" out of the state ${stateWord(vm)}`);
  }
  const byForce = (effect: string) => mayActAs(role, "admin") ? withForce(effect) : undefined;
  if (vm.isMirror && !force) {
    throw cannot(action, vm, "it is a mirror of a VM in another cluster. Promote it there", {
      remedy: byForce("make it an ordinary VM"),
    });
  }
  if (vm.unfinished === "delete") {
    throw cannot(action, vm, `it is being removed. If that stopped, run "pvc vm remove" again`);
  }
  if (vm.unfinished && !force) {
    checkVmUnclaimed(transaction.unchecked, vm, action);
    throw cannot(
      action,
      vm,
      `it is in the state ${state}, so its volumes may be half written. Roll it back, or remove it`,
      {
        remedy: byForce("take it as it is"),
      },
    );
  }
  if (action === "start") return requestStart(cluster, transaction, vm);
  if (vm.wanted !== "start") {
    checkVmUnclaimed(transaction.unchecked, vm, action);
    checkNothingIsArriving(transaction.unchecked, vm, action);
  }
  const ordinary = { ...vm, isMirror: false, unfinished: null };
  if (action === "stop") return requestOff(transaction, ordinary, "stop", false, cause);
  if (action === "disable") return requestOff(transaction, ordinary, "disable", !force, cause);
  if (vm.wanted !== "start" && !(action === "shutdown" && state === "shutdown")) {
    throw cannot(action, vm, `it is not running, but in the state ${state}. "pvc vm start" starts it`);
  }
  if (action === "shutdown") return requestOff(transaction, vm, "stop", true, cause);
  const restarted = { ...vm, lastStop: cause, request: vm.request + 1, restartRequest: vm.request + 1 };
  transaction.put(VMS, vm.uuid, restarted);
  return restarted;
}

export async function setVmPower(
  cluster: Cluster,
  name: string,
  action: PowerAction,
  options: PowerOptions = {},
): Promise<Vm> {
  const decide = (transaction: Transaction): Vm => request(cluster, transaction, name, action, options);
  // Only these can make a claim wrong: by running the VM, or by taking it for whole.
  const vm =
    await (action === "start" || options.force ? cluster.store.allocate(decide) : cluster.store.transact(decide));
  if (!options.wait) return vm;
  return await (vm.wanted === "start" ? untilRunning : untilOff)(cluster, vm, options.signal);
}
