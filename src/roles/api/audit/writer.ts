/** Stores the API's audit entries. No request waits for its entry, and an entry outwaits an outage of ZooKeeper. */

import type { Cluster } from "../../../cluster/cluster.ts";
import { Loop } from "../../../host/loop.ts";
import type { AuditEntry } from "../../../model/records/audit.ts";
import { bounded, fileAuditPage, PAGE_ENTRIES } from "../../../store/audit_trail.ts";
import { AUDIT_INBOX } from "../../../store/collections.ts";

const MAX_WAITING = 2000;

/** Comes before an entry in the journal. */
export const AUDIT_LOG_LABEL = "Audit:";

export class AuditWriter {
  readonly #cluster: Cluster;
  readonly #waiting = new Map<string, AuditEntry>();
  readonly #loop: Loop;
  readonly #unsubscribe: () => void;

  constructor(cluster: Cluster) {
    const { store } = this.#cluster = cluster;
    this.#loop = new Loop(cluster, "Writing the audit trail", async () => {
      if (!store.isCurrent) return undefined;
      await this.flush();
      return await fileAuditPage(store) ? 0 : undefined;
    });
    this.#unsubscribe = store.subscribe((change) => {
      if (!change || change.collection === AUDIT_INBOX) this.#loop.wake();
    });
  }

  /** An entry replaces an earlier one with its id. */
  add(whole: AuditEntry): void {
    const { log } = this.#cluster;
    const entry = bounded(whole);
    const { caller, source, action, target, result } = entry;
    const line = `${caller} from ${source}: ${action}${target && ` ${target}`}: ${result}`;
    if (this.#waiting.size >= MAX_WAITING) {
      return log.error(`${AUDIT_LOG_LABEL} too much waits, so this is left out: ${line}`);
    }
    if (result !== "pending") log.info(`${AUDIT_LOG_LABEL} ${line}`);
    this.#waiting.set(entry.id, entry);
    this.#loop.wake();
  }

  /** Resolves when everything added so far is stored. */
  async flush(): Promise<void> {
    const ids = [...this.#waiting.keys()];
    while (ids.length > 0) {
      const batch = ids.splice(0, PAGE_ENTRIES);
      const written = await this.#cluster.store.transact((transaction) => {
        const entries = batch.flatMap((id) => this.#waiting.get(id) ?? []);
        for (const entry of entries) transaction.put(AUDIT_INBOX, entry.id, entry);
        return entries;
      });
      for (const entry of written) if (this.#waiting.get(entry.id) === entry) this.#waiting.delete(entry.id);
    }
  }

  async stop(): Promise<void> {
    this.#unsubscribe();
    await this.#loop.stop();
    await this.flush();
  }
}
