/** Makes another coordinator the primary. */

import { Refusal } from "../../model/refusal.ts";
import { ELECTION, ONLY } from "../../store/collections.ts";
import { fitCoordinators, primaryNode } from "../../store/leadership.ts";
import type { Transaction } from "../../store/transaction.ts";
import type { Cluster } from "../cluster.ts";
import { findNode, whyNodeIsDown } from "./find.ts";

const HANDOVER_TIMEOUT_MS = 15_000;

function chooseSuccessor(transaction: Transaction, successor: string): string {
  transaction.put(ELECTION, ONLY, { term: 0, ...transaction.get(ELECTION, ONLY), successor });
  return successor;
}

function requireCoordinator(transaction: Transaction, name: string): void {
  if (findNode(transaction, name).role === "coordinator") return;
  throw new Refusal("invalid", `${name} is a plain hypervisor. Only a coordinator can be primary or secondary.`);
}

/** Resolves, before the hand-over, to the next primary; or to null if the node is primary already. */
export function makePrimary({ store }: Cluster, name: string): Promise<string | null> {
  return store.transact((transaction) => {
    requireCoordinator(transaction, name);
    if (primaryNode(transaction) === name) return null;
    if (fitCoordinators(transaction).includes(name)) return chooseSuccessor(transaction, name);
    throw new Refusal("invalid", `Cannot make ${name} primary: it ${whyNodeIsDown(transaction.unchecked, name)}.`);
  });
}

/** Resolves, before the hand-over, to the next primary; or to null if the node is not primary. */
export function makeSecondary({ store }: Cluster, name: string): Promise<string | null> {
  return store.transact((transaction) => {
    requireCoordinator(transaction, name);
    if (primaryNode(transaction) !== name) return null;
    const others = fitCoordinators(transaction).filter((other) => other !== name);
    // A node is flushed in order to be worked on.
    const successor = others.find((other) => findNode(transaction, other).domainState === "ready") ?? others[0];
    if (successor !== undefined) return chooseSuccessor(transaction, successor);
    throw new Refusal("invalid", `${name} has to stay primary: no other coordinator is running.`);
  });
}

/** Resolves once another node is primary, asking for that if need be. */
export async function stopBeingPrimary(cluster: Cluster, name: string): Promise<void> {
  const { store } = cluster;
  if (primaryNode(store) !== name || await makeSecondary(cluster, name) === null) return;
  const handedOver = (): true | undefined => (primaryNode(store) ?? name) !== name || undefined;
  if (await store.waitFor(handedOver, { timeoutMs: HANDOVER_TIMEOUT_MS })) return;
  throw new Refusal("failed", `${name} did not hand over as primary. Check its node daemon.`);
}
