/** Why a VM last moved or stopped, on the wire. */

import type { Cause, Vm, VmStatus } from "../../../model/records/vm.ts";
import type { VmHistoryReply } from "../../../protocol/replies/vm_history.ts";

function causeReply({ atMs, reason }: Cause): { time: string; reason: string } {
  return { time: new Date(atMs).toISOString(), reason };
}

export function vmHistoryReply({ name, lastMove, lastStop }: Vm, status: VmStatus | undefined): VmHistoryReply {
  const [stop] = [lastStop ?? [], status?.lastExit ?? []].flat().sort((a, b) => b.atMs - a.atMs);
  return {
    name,
    last_move: lastMove ? { ...causeReply(lastMove), from: lastMove.from, to: lastMove.to } : null,
    last_stop: stop ? causeReply(stop) : null,
  };
}
