/**
 * Finds nodes that are on Ceph's blocklist with no fence. Ceph cannot check a term, so a call that a primary has given
 * up on, or that a former primary made, can land after its fence has been lifted.
 *
 * Such a node is given no VMs. An entry of ours is lifted by a fence that begins at `lifting`: the node destroys the
 * copies that have lost their volumes, another node lets it back in, and its VMs boot again where they are.
 */

import { Loop } from "../../../host/loop.ts";
import type { Fence, NodeRecord } from "../../../model/records/node.ts";
import { footprintsOf, migrationTarget } from "../../../policy/vm_state.ts";
import { MEMBERS, NODES, VM_STATUS, VMS } from "../../../store/collections.ts";
import { fitCoordinators } from "../../../store/leadership.ts";
import type { Reader } from "../../../store/transaction.ts";
import { type PrimaryContext, recordOwnAct } from "./duty.ts";

const POLL_MS = 5000;
/** Between two tries on a node that does not manage to destroy its copies. */
const RETRY_MS = 60_000;

function strayFence(reader: Reader, { name, fenceCount }: NodeRecord): Fence {
  const evicted = reader.list(VMS).filter((vm) => {
    const status = reader.get(VM_STATUS, vm.uuid);
    const isHere = vm.owner === name || migrationTarget(vm, status) === name;
    return isHere && footprintsOf(vm, status).some(({ volumes }) => volumes.length > 0);
  }).map(({ uuid }) => uuid);
  return {
    id: fenceCount + 1,
    phase: "lifting",
    stray: true,
    manual: false,
    powerCut: false,
    unsettledCuts: 0,
    recover: false,
    evicted,
    problem: null,
  };
}

export function watchBlocklist(context: PrimaryContext): Loop {
  const { store, term, ceph, clock, silence, log } = context;
  /** When each node was last given a fence from here. */
  const triedMs = new Map<string, number>();

  function mayLift({ name, liftedFence }: NodeRecord): boolean {
    const heard = silence.heard().find(({ node }) => node === name);
    const isAlive = heard?.daemonState === "run" && heard.silentMs < 2 * heard.keepaliveIntervalMs &&
      store.get(MEMBERS, name) !== undefined;
    // Only a lifted fence shows that the node has destroyed the copies of the VMs that it lost.
    return liftedFence !== undefined && isAlive && fitCoordinators(store).some((other) => other !== name) &&
      clock.monotonicMs() - (triedMs.get(name) ?? -Infinity) >= RETRY_MS;
  }

  async function record(before: NodeRecord, blocklisted: boolean, lifts: boolean): Promise<void> {
    const { name } = before;
    const message = blocklisted
      ? `is on Ceph's blocklist with no fence${lifts ? "; lifting the entry" : ""}`
      : "is off Ceph's blocklist";
    const isRecorded = await term.transact((transaction) => {
      const node = transaction.get(NODES, name);
      // The entry that Ceph showed may have been that of a fence which has come, or come and gone, since it was asked.
      if (!node || node.fence || node.fenceCount !== before.fenceCount) return false;
      const fence = lifts ? strayFence(transaction.unchecked, node) : null;
      transaction.put(NODES, name, { ...node, blocklisted, fence, fenceCount: fence?.id ?? node.fenceCount });
      recordOwnAct(context, transaction, { action: "node.blocklist", target: name, message: `It ${message}` });
      return true;
    });
    if (!isRecorded) return;
    if (lifts) triedMs.set(name, clock.monotonicMs());
    log.warn(`Node ${name} ${message}`);
  }

  return new Loop(context, "Reading Ceph's blocklist", async () => {
    const unfenced = store.list(NODES).filter(({ fence }) => !fence);
    const entries = await ceph.fencing.listBlocklist();
    for (const node of unfenced) {
      const own = entries.filter(({ address }) => node.storageAddresses.includes(address));
      const blocklisted = own.length > 0;
      const lifts = blocklisted && own.every(({ isOurs }) => isOurs) && mayLift(node);
      if (lifts || blocklisted !== (node.blocklisted ?? false)) await record(node, blocklisted, lifts);
      if (!blocklisted) triedMs.delete(node.name);
    }
    return POLL_MS;
  });
}
