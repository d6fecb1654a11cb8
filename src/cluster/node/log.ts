/** Reads a node's log. The node copies it from its journal to the store rarely, and at once when a reader asks. */

import { lastLines } from "../../model/text/decode.ts";
import { MEMBERS, NODE_LOG_REQUESTS, NODE_LOGS } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import { findNode } from "./find.ts";

/** After this long, the reader gets the copy that is there. */
const REFRESH_TIMEOUT_MS = 5000;

/** The last line has no line feed. */
export async function readNodeLog({ store }: Cluster, node: string, lineCount: number): Promise<string> {
  const { name } = findNode(store, node);
  if (store.get(MEMBERS, name)) {
    await store.transact((transaction) => {
      if (!transaction.get(NODE_LOG_REQUESTS, name)) transaction.put(NODE_LOG_REQUESTS, name, {});
    });
    await store.waitFor(() => store.get(NODE_LOG_REQUESTS, name) ? undefined : true, { timeoutMs: REFRESH_TIMEOUT_MS });
  }
  return lastLines((await store.fetch(NODE_LOGS, name))?.value?.text ?? "", lineCount);
}
