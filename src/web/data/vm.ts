/** One VM: where it is in the API, and whether it is off. */

import type { VmRow } from "../../protocol/replies/rows.ts";
import type { VmReply } from "../../protocol/replies/vm.ts";
import { path } from "../router.ts";
import { get } from "./api.ts";

/** By UUID, since a name may have passed to another VM while the question was open. */
export const pathOf = ({ uuid }: { uuid: string }): string => path`/vm/${uuid}`;

export async function fetchVm(vm: { uuid: string }): Promise<VmReply> {
  return (await get<[VmReply]>(pathOf(vm)))[0];
}

/** It is meant to be off, though it may still be stopping. */
export const isOff = ({ state }: VmRow): boolean => state === "stop" || state === "disable";

/** Its node has seen it end. */
export const hasEnded = ({ phase }: VmRow): boolean => phase === "stopped" || phase === "failed";
