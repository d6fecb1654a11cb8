/** Fences a node on demand. The primary does the work, exactly as for a silent node. */

import type { Fence, NodeRecord } from "../../model/records/node.ts";
import { Refusal } from "../../model/refusal.ts";
import { NODES } from "../../store/collections.ts";
import { primaryNode } from "../../store/leadership.ts";
import type { Transaction } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { findNode } from "./find.ts";

const FENCE_TIMEOUT_MS = 90_000;

/** Marks a node as dead. From this commit on, it can record no start. */
export function beginFence(transaction: Transaction, node: NodeRecord, { manual }: { manual: boolean }): Fence {
  const id = node.fence?.phase === "deciding" ? node.fence.id : node.fenceCount + 1;
  const fence: Fence = {
    id,
    phase: "deciding",
    manual,
    powerCut: false,
    unsettledCuts: 0,
    recover: false,
    evicted: [],
    problem: null,
  };
  transaction.put(NODES, node.name, { ...node, fence, fenceCount: id });
  return fence;
}

/** With `wait`, resolves to the finished fence, and rejects if the node could not be fenced. */
export async function fenceNode(
  { store }: Cluster,
  name: string,
  options: { wait?: boolean; signal?: AbortSignal } = {},
): Promise<Fence> {
  const begun = await store.transact((transaction) => {
    const node = findNode(transaction, name);
    if (primaryNode(transaction) === name) {
      throw new Refusal("invalid", `Cannot fence ${name}: it is the primary. Run "pvc node secondary ${name}" first.`);
    }
    if (node.fence && node.fence.phase !== "deciding" && !node.fence.stray) return node.fence;
    return beginFence(transaction, node, { manual: true });
  });
  if (!options.wait) return begun;
  const finished = await store.waitFor(() => {
    const { fence, fenceCount, liftedFence } = findNode(store, name);
    if (fenceCount < begun.id) return undefined;
    // A node that is quick to return can be let back in before this process has seen it fenced.
    if (liftedFence?.id === begun.id) return liftedFence;
    if (fence?.id !== begun.id) throw new Refusal("failed", `The fence of ${name} was called off.`);
    if (fence.phase === "deciding" && fence.problem) {
      throw new Refusal("failed", `${name} is not fenced: ${fence.problem}.`);
    }
    return fence.phase === "fenced" || fence.phase === "lifting" ? fence : undefined;
  }, { timeoutMs: FENCE_TIMEOUT_MS, signal: options.signal });
  if (finished) return finished;
  const problem = findNode(store, name).fence?.problem ?? "no primary has acted";
  throw new Refusal("failed", `${name} is not fenced yet: ${problem}. The primary keeps trying.`);
}
