/** Gives the VMs of fenced nodes to other nodes, which start them side by side. */

import { guestOf, hostOf, inventoryOf } from "../../../cluster/inventory.ts";
import { withOwner } from "../../../cluster/vm/ownership.ts";
import type { Config } from "../../../model/config/config.ts";
import type { Vm } from "../../../model/records/vm.ts";
import { type Plan, planEvacuation } from "../../../policy/plans.ts";
import { fenceCovers, footprintsOf, mayBeRunning, migrationTarget } from "../../../policy/vm_state.ts";
import { NODES, VM_STATUS, VMS } from "../../../store/collections.ts";
import type { Reader } from "../../../store/transaction.ts";
import { type PrimaryContext, recordOwnAct } from "./duty.ts";

/** Keeps one transaction far below ZooKeeper's limit. */
const BATCH_CHARACTERS = 200_000;

function isOpen(reader: Reader, name: string): boolean {
  const node = reader.list(NODES).find((one) => one.name === name);
  return node !== undefined && hostOf(reader, node).closed === null;
}

/** Where each VM of a fenced node goes, and why the others cannot go anywhere. */
export function planRecovery(config: Config, reader: Reader): Plan {
  const fences = new Map(
    reader.list(NODES).flatMap(({ name, fence }) => fence?.phase === "fenced" ? [[name, fence]] : []),
  );
  const plan: Plan = { moves: [], stranded: [] };
  if (fences.size === 0) return plan;
  const homeless = new Map<string, ReturnType<typeof guestOf>>();
  for (const vm of reader.list(VMS)) {
    const fence = fences.get(vm.owner);
    if (!fence) continue;
    const status = reader.get(VM_STATUS, vm.uuid);
    const guest = guestOf(config, { ...vm, move: null }, status);
    const target = migrationTarget(vm, status);
    const targetFence = target === undefined ? undefined : fences.get(target);
    const isCovered = [fence, targetFence ?? fence].every((each) => fenceCovers(each, footprintsOf(vm, status)));
    if (!fence.recover) plan.stranded.push({ guest, problem: "successful_fence is none, so it waits for its node" });
    else if (!isCovered && mayBeRunning(status)) {
      plan.stranded.push({ guest, problem: "it can write outside Ceph, and its node's power is not known to be off" });
    } else if (target !== undefined && !targetFence) {
      // It may have arrived, and only the target can tell.
      if (reader.list(NODES).some(({ name }) => name === target)) plan.moves.push({ guest, target });
      else plan.stranded.push({ guest, problem: `it may have arrived on ${target}, whose record cannot be read` });
    } else if (vm.move && isOpen(reader, vm.move.target)) {
      // Room is kept for it there. Given to others, it would be used twice if this node came back and made the move.
      plan.moves.push({ guest, target: vm.move.target });
    } else homeless.set(vm.uuid, { ...guest, active: vm.wanted === "start" });
  }
  const { hosts, guests } = inventoryOf(config, reader);
  const inventory = { hosts, guests: guests.map((guest) => homeless.get(guest.uuid) ?? guest) };
  const { moves, stranded } = planEvacuation(inventory, [...homeless.values()]);
  plan.moves.push(...moves);
  plan.stranded.push(
    ...stranded.map(({ guest, problem }) => ({ guest, problem: `it starts when a node has room (${problem})` })),
  );
  return plan;
}

/** Resolves to whether there may be more to do. */
export async function recoverVms(context: PrimaryContext): Promise<boolean> {
  const { config, store, term, clock, log } = context;
  if (planRecovery(config, store).moves.length === 0) return false;
  const moved = await term.allocate((transaction) => {
    const batch: Vm[] = [];
    let characters = 0;
    // The plan rests on every fence, since a VM may have been on its way to another fenced node.
    for (const { name, fence } of transaction.list(NODES)) if (fence) transaction.get(NODES, name);
    for (const { guest, target } of planRecovery(config, transaction.unchecked).moves) {
      const vm = transaction.get(VMS, guest.uuid) as Vm;
      batch.push(vm);
      const cause = { atMs: clock.wallMs(), reason: `recovered after ${vm.owner} was fenced` };
      const stopped = mayBeRunning(transaction.unchecked.get(VM_STATUS, vm.uuid))
        ? { ...vm, lastStop: { ...cause, reason: `its node ${vm.owner} was fenced` } }
        : vm;
      transaction.put(VMS, vm.uuid, withOwner(transaction, stopped, target, vm.lastNode ?? vm.owner, cause));
      const message = `Moved to ${target}, because ${vm.owner} is fenced`;
      recordOwnAct(context, transaction, { action: "vm.recover", target: vm.name, params: { node: target }, message });
      if ((characters += vm.xml.length + 2000) > BATCH_CHARACTERS) break;
    }
    return batch;
  });
  for (const { uuid, name, owner } of moved) {
    log.warn(`VM ${name}: ${owner} -> ${store.get(VMS, uuid)?.owner}: its node is fenced`);
  }
  return true;
}
