/** How a flag is read. In PVC's earlier APIs one was true by being present, and in 1.0.3 an empty one is false. */

import { isTrue } from "../../../model/values/on_off.ts";
import type { Pair } from "../request/wire_params.ts";

/** A script whose variable is unset sends `name=`. That must never be what destroys something. */
const DESTRUCTIVE = ["delete_disks", "overwrite", "remove_on_source", "force", "force_flag"];

/** Undefined if it could mean either. */
export function readFlag([name, text, isBare]: Pair): boolean | undefined {
  if (text !== "") return isTrue(text);
  if (isBare || !DESTRUCTIVE.includes(name)) return true;
  return name === "delete_disks" ? undefined : false;
}
