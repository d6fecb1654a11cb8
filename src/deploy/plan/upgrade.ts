/** The decisions of an upgrade: the order of the nodes, and whether one may be flushed and rebooted. No I/O. */

import { z } from "zod";
import { keepsQuorum } from "./quorum.ts";

/** How far an upgrade has come. It is kept on the coordinators until the upgrade has ended. */
export const progressSchema = z.looseObject({
  version: z.literal(1),
  /** Grows with each write, so that the newest copy can be told. */
  revision: z.number(),
  rebooted: z.array(z.string()),
  /** The node that is being worked on. `bootId` is that of the boot which it was told to end. */
  current: z.looseObject({ name: z.string(), wasReady: z.boolean(), bootId: z.string().optional() }).optional(),
});
export type Progress = z.output<typeof progressSchema>;

/**
 * A node that an earlier run left half done comes first, since the cluster may not be healthy until it is finished.
 * Ceph wants its monitors upgraded before the other OSDs. The primary is the last coordinator, so that it hands over once.
 */
export function upgradeOrder<Node extends { name: string; isCoordinator: boolean }>(
  nodes: readonly Node[],
  primary: string | undefined,
  { current }: Pick<Progress, "current">,
): Node[] {
  const rank = ({ name, isCoordinator }: Node): number =>
    name === current?.name ? 0 : !isCoordinator ? 3 : name === primary ? 2 : 1;
  return nodes.toSorted((a, b) => rank(a) - rank(b));
}

export interface FlushPlan {
  moves: { vm: string; running: boolean }[];
  stranded: { vm: string; running: boolean; reason: string }[];
}

/** `neverLive` are the VMs that are set to move by shutting down. */
export function flushObjections({ moves, stranded }: FlushPlan, neverLive: readonly string[]): string[] {
  return [
    ...stranded.filter(({ running }) => running)
      .map(({ vm, reason }) => `VM "${vm}" has nowhere to go (${reason}); make room, or shut it down yourself`),
    ...moves.filter(({ vm, running }) => running && neverLive.includes(vm))
      .map(({ vm }) => `VM "${vm}" moves only by shutting down; move it, or shut it down, yourself`),
  ];
}

/** Guests cannot rely on their disks while Ceph's monitors have no quorum. */
export function rebootObjections(name: string, coordinators: readonly string[], runningVms: number): string[] {
  if (runningVms === 0 || keepsQuorum(coordinators, [name])) return [];
  return [`The cluster has no quorum without ${name}; shut every VM down first, or add coordinators`];
}
