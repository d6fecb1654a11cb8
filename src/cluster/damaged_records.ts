/** Frees a damaged record that the primary could not write anew. */

import type { NodeRecord } from "../model/records/node.ts";
import { isCoordinator } from "../model/config/node_identity.ts";
import { Refusal, withForce } from "../model/refusal.ts";
import type { Change } from "../store/cache.ts";
import { NODE_STATUS, NODES, VM_STATUS, VMS } from "../store/collections.ts";
import type { Transaction } from "../store/transaction.ts";
import type { Cluster } from "./cluster.ts";
import { lookForCopies } from "./cluster_backup/running_copies.ts";

export const recordName = ({ collection, key }: Change): string => `${collection.name}/${key}`;

export interface Repair {
  outcome: "restored" | "removed" | "fenced";
  /** What the record held, so that nothing is lost with it. */
  damagedText: string;
}

/** Without its record, nothing would keep another VM from the volumes of a copy that runs on. */
async function requireNoCopy(cluster: Cluster, uuid: string, force: boolean): Promise<void> {
  const { nodesOf, unheard } = await lookForCopies(cluster);
  const cannot = `Cannot remove the record vms/${uuid}`;
  const [node] = nodesOf.get(uuid) ?? [];
  if (node) {
    const advice = `Save "virsh dumpxml ${uuid}" there to define it again, and shut the guest down`;
    throw new Refusal("invalid", `${cannot}: its VM still runs on ${node}. ${advice}.`);
  }
  if (unheard.length === 0 || force) return;
  const message = `${cannot}: its VM may run on ${unheard.join(" or ")}, which does not report.`;
  throw new Refusal("invalid", message, { remedy: withForce("confirm that it does not") });
}

/** Its addresses and its BMC were in the record, so only the admin can say that it is off. */
function fencedByHand({ config }: Cluster, transaction: Transaction, name: string, force: boolean): NodeRecord {
  if (!force) {
    const message =
      `Cannot repair nodes/${name}: its daemon does that when it runs, and until then it cannot be fenced.`;
    throw new Refusal("invalid", message, { remedy: withForce("confirm that it is powered off, and recover its VMs") });
  }
  const id = (transaction.unchecked.get(NODE_STATUS, name)?.cleanForFence ?? 0) + 1;
  const evicted = transaction.list(VMS).filter(({ owner, move }) => owner === name || move?.target === name)
    .map(({ uuid }) => uuid);
  return {
    name,
    role: isCoordinator(config, name) ? "coordinator" : "hypervisor",
    storageAddresses: [],
    bmc: null,
    domainState: "flushed",
    task: null,
    reboot: null,
    fence: {
      id,
      phase: "fenced",
      manual: true,
      powerCut: true,
      unsettledCuts: 0,
      recover: true,
      evicted,
      problem: null,
    },
    fenceCount: id,
  };
}

/** `name` is `COLLECTION/KEY`. The record gets its last value back if this process knows that, and else is removed. */
export async function repairRecord(cluster: Cluster, name: string, { force = false } = {}): Promise<Repair> {
  const { store } = cluster;
  const find = (): Change => {
    const found = store.damaged().find((record) => recordName(record) === name);
    if (found) return found;
    const known = store.damaged().map(recordName).join(", ") || "none";
    throw new Refusal("missing", `There is no damaged record "${name}". The damaged ones are: ${known}.`);
  };
  await store.catchUp();
  const { collection, key } = find();
  if (collection === VMS && !store.entry(VMS, key)?.value) await requireNoCopy(cluster, key, force);
  return await store.allocate((transaction): Repair => {
    find();
    const { value, data: damagedText } = store.entry(collection, key)!;
    if (value !== undefined && !collection.ephemeral) {
      transaction.repair(collection, key, value);
      return { outcome: "restored", damagedText };
    }
    if (collection === NODES) {
      transaction.repair(NODES, key, fencedByHand(cluster, transaction, key, force));
      return { outcome: "fenced", damagedText };
    }
    transaction.repair(collection, key, undefined);
    if (collection === VMS) transaction.repair(VM_STATUS, key, undefined);
    return { outcome: "removed", damagedText };
  });
}
