/** Whether the cluster could lose a node. */

import { Bookings, type Inventory } from "./placement.ts";
import { type Plan, planEvacuation } from "./plans.ts";

export interface NodeCapacity {
  node: string;
  capacityMiB: number;
  allocatedMiB: number;
  activeVms: number;
  /** The VMs that would find no other node. */
  stranded: Plan["stranded"];
  /** The VMs that a flush would have to restart. */
  notLive: Plan["stranded"];
}

/** Plans the recovery of each node in turn, with the code that would do it. */
export function capacityReport(inventory: Inventory): NodeCapacity[] {
  const bookings = new Bookings(inventory);
  const hosts = new Map(inventory.hosts.map((host) => [host.name, host]));
  const active = Map.groupBy(inventory.guests.filter((guest) => guest.active), (guest) => guest.node);
  return inventory.hosts.map(({ name, capacityMiB }) => {
    const { allocatedMiB, activeVms } = bookings.usage(name);
    const { moves, stranded } = planEvacuation(inventory, active.get(name) ?? []);
    const notLive = moves.flatMap(({ guest, target }) => {
      const problem = guest.whyNeverLive ?? bookings.cpuObstacle(guest, hosts.get(target)!);
      return problem ? { guest, problem } : [];
    });
    return { node: name, capacityMiB, allocatedMiB, activeVms, stranded, notLive };
  });
}

/** PVC's n-1 rule: the memory of the running VMs, against that of every node but the largest. */
export function memoryWithoutLargestNode({ hosts, guests }: Inventory): { allocatedMiB: number; limitMiB: number } {
  const capacities = hosts.map((host) => host.capacityMiB);
  return {
    allocatedMiB: guests.reduce((sum, guest) => sum + (guest.active ? guest.memoryMiB : 0), 0),
    limitMiB: capacities.reduce((sum, capacity) => sum + capacity, 0) - Math.max(0, ...capacities),
  };
}
