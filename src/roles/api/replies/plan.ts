/** Plans and capacity on the wire. */

import { capacityReport, memoryWithoutLargestNode } from "../../../policy/capacity.ts";
import type { Inventory } from "../../../policy/placement.ts";
import type { Plan } from "../../../policy/plans.ts";
import type { CapacityReply, PlanReply, StrandedReply } from "../../../protocol/replies/plan.ts";

function strandedReply({ guest, problem }: Plan["stranded"][number]): StrandedReply {
  return { vm: guest.name, memory: guest.memoryMiB, node: guest.node, reason: problem };
}

export function planReply({ moves, stranded }: Plan): PlanReply {
  return {
    moves: moves.map(({ guest: { name, memoryMiB, active, node }, target }) => ({
      vm: name,
      memory: memoryMiB,
      running: active,
      from: node,
      to: target,
    })),
    stranded: stranded.map((one) => ({ ...strandedReply(one), running: one.guest.active })),
  };
}

export function capacityReply(inventory: Inventory): CapacityReply {
  const { allocatedMiB, limitMiB } = memoryWithoutLargestNode(inventory);
  return {
    nodes: capacityReport(inventory).map(({ node, capacityMiB, allocatedMiB, activeVms, stranded, notLive }) => ({
      name: node,
      memory: { total: capacityMiB, allocated: allocatedMiB },
      running_vms: activeVms,
      can_fail: stranded.length === 0,
      stranded: stranded.map(strandedReply),
      not_live: notLive.map(strandedReply),
    })),
    memory: { allocated: allocatedMiB, total_without_largest_node: limitMiB },
  };
}
