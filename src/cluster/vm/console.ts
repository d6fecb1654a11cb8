/** Reads a VM's serial log. Its owner copies the log to the store rarely, and at once when a reader asks. */

import { lastLines } from "../../model/text/decode.ts";
import { CONSOLE_REQUESTS, CONSOLES } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import { whyNodeIsDown } from "../node/find.ts";
import { findVm } from "./find.ts";

/** After this long, the reader gets the copy that is there. */
const REFRESH_TIMEOUT_MS = 2000;

/** With `exact`, a last line that is complete keeps its line feed. */
export async function readConsole(
  { store }: Cluster,
  name: string,
  lineCount: number,
  { exact = false } = {},
): Promise<string> {
  const { uuid, asked } = await store.transact((transaction) => {
    const { uuid, owner } = findVm(transaction, name);
    const asked = whyNodeIsDown(transaction.unchecked, owner) === null;
    if (asked && !transaction.get(CONSOLE_REQUESTS, uuid)) transaction.put(CONSOLE_REQUESTS, uuid, {});
    return { uuid, asked };
  });
  if (asked) {
    await store.waitFor(() => store.get(CONSOLE_REQUESTS, uuid) ? undefined : true, { timeoutMs: REFRESH_TIMEOUT_MS });
  }
  const text = (await store.fetch(CONSOLES, uuid))?.value?.text ?? "";
  const lines = lastLines(text.replace(/\n$/, ""), lineCount);
  return exact && lineCount > 0 && text.endsWith("\n") ? `${lines}\n` : lines;
}
