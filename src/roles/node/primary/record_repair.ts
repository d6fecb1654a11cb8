/** Writes each damaged record anew as what it reads as, where there is such a value. The others wait for the admin. */

import { recordName } from "../../../cluster/damaged_records.ts";
import { isDamaged, isDisposable } from "../../../store/damage.ts";
import { type PrimaryContext, recordOwnAct } from "./duty.ts";

export async function repairRecords(context: PrimaryContext): Promise<undefined> {
  const { store, term, log } = context;
  for (const record of store.damaged()) {
    const { collection, key } = record;
    // An ephemeral record that is written here would last as long as this session, in place of its own.
    const canRepair = (): boolean => {
      const entry = store.entry(collection, key);
      return isDamaged(entry) && (isDisposable(collection) || (entry?.value !== undefined && !collection.ephemeral));
    };
    if (!canRepair()) continue;
    const isRepaired = await term.transact((transaction) => {
      if (!canRepair()) return false;
      transaction.repair(collection, key, transaction.get(collection, key));
      const message = "It was damaged, and has been written anew";
      recordOwnAct(context, transaction, { action: "record.repair", target: recordName(record), message });
      return true;
    });
    if (isRepaired) log.warn(`The record ${recordName(record)} was damaged, and has been written anew`);
  }
}
