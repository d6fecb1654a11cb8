/** One VM: reading it, and whether it is off. */

import type { VmRow } from "../../protocol/replies/rows.ts";
import type { VmReply } from "../../protocol/replies/vm.ts";
import { api } from "./api.ts";

/** The UI names a VM by its UUID, since a name may have passed to another VM while the question was open. */
export async function fetchVm({ uuid }: { uuid: string }): Promise<VmReply> {
  const [vm] = await api.call("vm.get", { vm: uuid });
  if (!vm) throw new Error("There is no such VM.");
  return vm;
}

/** It is meant to be off, though it may still be stopping. */
export const isOff = ({ state }: VmRow): boolean => state === "stop" || state === "disable";

/** Its node has seen it end. */
export const hasEnded = ({ phase }: VmRow): boolean => phase === "stopped" || phase === "failed";
