/** Raises the cluster's level when the last node has been upgraded. */

import { advanceLevel } from "../../../cluster/level.ts";
import { Loop } from "../../../host/loop.ts";
import { LEVEL } from "../../../model/version.ts";
import { CLUSTER_LEVEL, EARLIER_VOLUME_LOCKS, NODE_STATUS, NODES, ONLY, WORKERS } from "../../../store/collections.ts";
import { Transaction } from "../../../store/transaction.ts";
import type { Service } from "../../service.ts";
import { type PrimaryContext, recordOwnAct } from "./duty.ts";

export function keepLevel(context: PrimaryContext): Service {
  const { store, term } = context;
  const audit = (transaction: Transaction): void =>
    recordOwnAct(context, transaction, { action: "cluster.level", target: "cluster", message: `Raised to ${LEVEL}` });
  const loop = new Loop(
    context,
    "Raising the cluster's level",
    async () => await advanceLevel(store, term, audit) ? 0 : undefined,
  );
  const unsubscribe = store.subscribe((change) => {
    const matters = !change ||
      [NODES, NODE_STATUS, WORKERS, EARLIER_VOLUME_LOCKS].some((one) => one === change.collection);
    if (matters && (store.entry(CLUSTER_LEVEL, ONLY)?.value?.level ?? 1) < LEVEL) loop.wake();
  });
  loop.wake();
  return {
    stop() {
      unsubscribe();
      return loop.stop();
    },
  };
}
