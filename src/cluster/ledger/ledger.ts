/** Writes in a task's ledger. Each change commits only while the attempt still has the task. */

import { randomHex } from "../../host/random.ts";
import type { LedgerEntry } from "../../model/records/ledger.ts";
import { Transaction } from "../../store/transaction.ts";
import { type Attempt, cancelled, changeTask } from "../task/task_kind.ts";

export type Picks = (entry: LedgerEntry) => boolean;

export const ofType = (...types: LedgerEntry["type"][]): Picks => ({ type }) => types.includes(type);

/** A key for a new entry. It starts with the task's ID, so a scratch name that holds it tells whose that is. */
export function newKey({ id, cluster }: Attempt): string {
  return id + randomHex(cluster.random, 4);
}

export function ledgerOf(task: Attempt): Promise<LedgerEntry[]> {
  return task.cluster.store.transact((transaction) => task.record(transaction).ledger);
}

/** It takes the place of an entry with the same key. */
export function putInLedger(transaction: Transaction, task: Attempt, entry: LedgerEntry): void {
  const others = task.record(transaction).ledger.filter(({ key }) => key !== entry.key);
  changeTask(transaction, task, { ledger: [...others, entry] });
}

export function writeInLedger(task: Attempt, entry: LedgerEntry): Promise<void> {
  return task.cluster.store.transact((transaction) => putInLedger(transaction, task, entry));
}

/** What is taken out of the ledger stays as it is. Returns those entries. */
export function takeOut(transaction: Transaction, task: Attempt, picks: Picks): LedgerEntry[] {
  const { ledger } = task.record(transaction);
  changeTask(transaction, task, { ledger: ledger.filter((entry) => !picks(entry)) });
  return ledger.filter(picks);
}

export async function keep(task: Attempt, picks: Picks): Promise<void> {
  await task.cluster.store.transact((transaction) => takeOut(transaction, task, picks));
}

/** A new VM, and the volumes that have their real names. */
export const isProduct: Picks = (entry) => entry.type === "vm" || (entry.type === "volume" && entry.named !== null);

/** Gives things to the user. The task then succeeds, with `result` as its message if its runner dies first. */
export function deliver(transaction: Transaction, task: Attempt, picks: Picks, result: string): LedgerEntry[] {
  if (task.record(transaction).cancelRequested) throw cancelled();
  changeTask(transaction, task, { result });
  return takeOut(transaction, task, picks);
}

export async function deliverVolumes(task: Attempt, result: string): Promise<void> {
  await task.cluster.store.transact((transaction) => deliver(transaction, task, isProduct, result));
}
