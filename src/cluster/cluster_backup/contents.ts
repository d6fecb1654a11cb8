/** What a backup, a restore and a fresh start each do with a collection. */

import type { Collection } from "../../store/collection.ts";
import { API_LAYOUT, TOKENS } from "../../store/collections.ts";

/** What has been seen of the things that a backup holds. It goes with them, and is found out anew. */
const OBSERVED = ["vm-status", "vm-locks", "consoles", "leases", "faults"];

/** About the hosts and their daemons as they are now, or a record of what happened. An earlier state would be a lie. */
const PRESENT = [
  ...["settings", "level", "election", "nodes", "node-status", "node-stats", "network-status", "sriov-status", "tasks"],
  ...["claims", "node-logs", "sessions", "audit-head", "audit-inbox", "audit-pages", "webhook-progress"],
];

const LASTING = [...API_LAYOUT.cached, ...API_LAYOUT.uncached]
  .filter(({ name, ephemeral }) => !ephemeral && !PRESENT.includes(name));

/** A new collection is backed up unless it is listed above. */
export const BACKED_UP: readonly Collection[] = LASTING.filter(({ name }) => !OBSERVED.includes(name));

/** Tokens stay, or whoever asked would be locked out. */
export const ERASED: readonly Collection[] = LASTING.filter((collection) => collection !== TOKENS);
