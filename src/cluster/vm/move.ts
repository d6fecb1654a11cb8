/** Moves a VM to another node. `migrate` remembers where it came from, `unmigrate` goes back, and `move` forgets. */

import type { Cause, Move, Vm } from "../../model/records/vm.ts";
import { withForce } from "../../model/refusal.ts";
import { Bookings } from "../../policy/placement.ts";
import { mayBeRunning } from "../../policy/vm_state.ts";
import { operationRemedy } from "../../protocol/remedies.ts";
import { NODES, VM_STATUS, VMS } from "../../store/collections.ts";
import type { Transaction } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { guestOf, hostOf, inventoryOf } from "../inventory.ts";
import { findNode, whyNodeIsDown } from "../node/find.ts";
import { askedBy } from "./cause.ts";
import { cannot, findVm } from "./find.ts";
import { untilMoved } from "./outcome.ts";
import { withOwner } from "./ownership.ts";

export type MoveAction = "migrate" | "unmigrate" | "move";

export interface MoveOptions {
  /** Left out, the VM's selector chooses. `unmigrate` takes none. */
  node?: string;
  /** In place of the VM's own. */
  selector?: Vm["meta"]["selector"];
  /** Migrates a VM that is away from its node already. */
  force?: boolean;
  /** Never falls back to a shutdown. */
  forceLive?: boolean;
  /** Resolve only when it has happened, and reject if it fails. */
  wait?: boolean;
  signal?: AbortSignal;
  requestedBy?: string;
}

/** Asks for a move to a target that the caller has checked, in a transaction of `Store.allocate`. */
export function requestMove(
  transaction: Transaction,
  vm: Vm,
  target: string,
  lastNode: string | null,
  cause: Cause,
  forceLive = false,
): Vm {
  const request = vm.request + 1;
  const method: Move["method"] = forceLive ? "live" : vm.meta.migrationMethod ?? "live-or-shutdown";
  transaction.get(NODES, target);
  const moved = mayBeRunning(transaction.get(VM_STATUS, vm.uuid))
    ? { ...vm, request, move: { request, target, method, cause, lastNode: lastNode === target ? null : lastNode } }
    : withOwner(transaction, { ...vm, request }, target, lastNode, cause);
  transaction.put(VMS, vm.uuid, moved);
  return moved;
}

function chooseTarget(
  { config }: Cluster,
  transaction: Transaction,
  vm: Vm,
  action: MoveAction,
  node: string | undefined,
): string {
  const { unchecked } = transaction;
  const bookings = new Bookings(inventoryOf(config, unchecked));
  const guest = guestOf(config, vm, unchecked.get(VM_STATUS, vm.uuid));
  if (node === undefined) {
    const choice = bookings.choose(guest);
    if ("problem" in choice) throw cannot(action, vm, `no node can take it (${choice.problem})`);
    return choice.node;
  }
  const objection = bookings.objection(guest, hostOf(unchecked, findNode(transaction, node, "invalid")));
  if (objection !== null) throw cannot(action, vm, objection);
  return node;
}

function request(
  cluster: Cluster,
  transaction: Transaction,
  name: string,
  action: MoveAction,
  options: MoveOptions,
): Vm {
  const vm = findVm(transaction, name);
  if (vm.move) throw cannot(action, vm, `it is on its way to ${vm.move.target}. Wait until it is there`);
  if (action === "unmigrate" && vm.lastNode === null) {
    throw cannot(action, vm, `it has not been migrated from ${vm.owner}`);
  }
  if (action === "migrate" && vm.lastNode !== null && !options.force) {
    throw cannot(action, vm, `it has been migrated from ${vm.lastNode}. Unmigrate it first`, {
      remedy: withForce("migrate it again"),
    });
  }
  const node = action === "unmigrate" ? vm.lastNode ?? undefined : options.node;
  if (node === vm.owner) {
    if (action !== "move" || vm.lastNode === null) throw cannot(action, vm, `it is on ${node}. Choose another node`);
    const settled = { ...vm, lastNode: null };
    transaction.put(VMS, vm.uuid, settled);
    return settled;
  }
  const down = whyNodeIsDown(transaction.unchecked, vm.owner);
  if (down && mayBeRunning(transaction.get(VM_STATUS, vm.uuid))) {
    throw cannot(action, vm, `its node ${vm.owner} ${down}, and it may still run there`, {
      remedy: operationRemedy("node.fence", { node: vm.owner }, "make sure that it does not"),
    });
  }
  const selector = options.selector ?? vm.meta.selector;
  const target = chooseTarget(cluster, transaction, { ...vm, meta: { ...vm.meta, selector } }, action, node);
  const lastNode = action === "migrate" ? vm.lastNode ?? vm.owner : null;
  return requestMove(
    transaction,
    vm,
    target,
    lastNode,
    askedBy(cluster, action, options.requestedBy),
    options.forceLive,
  );
}

/** The target is `move.target` of the result or, if the move is over, its `owner`. */
export async function moveVm(
  cluster: Cluster,
  name: string,
  action: MoveAction,
  options: MoveOptions = {},
): Promise<Vm> {
  const vm = await cluster.store.allocate((transaction) => request(cluster, transaction, name, action, options));
  return options.wait ? await untilMoved(cluster, vm, options.signal) : vm;
}
