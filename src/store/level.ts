/** The cluster's level, which says what every node's release understands. */

import type { Collection } from "./collection.ts";
import { CLUSTER_LEVEL, ONLY } from "./collections.ts";

export function clusterLevel(reader: { get<T>(collection: Collection<T>, key: string): T | undefined }): number {
  return reader.get(CLUSTER_LEVEL, ONLY)?.level ?? 1;
}
