/** Claims: the one way in which work says that something is busy. */

import { z } from "zod";

export const RESOURCE_TYPES = [
  /** By UUID. */
  "vm",
  /** All the snapshots of the VM with this UUID. */
  "snapshots",
  /** The RBD locks on the volumes of the VM with this UUID. */
  "rbd-locks",
  /** The copies in other clusters of the VM with this UUID. */
  "mirrors",
  /** A name for a VM, whether or not one has it. */
  "name",
  /** The backups and exports on file under a VM's name. */
  "backups",
  /** As `pool/name`, or `pool/name@snapshot`. It need not exist. */
  "volume",
  /** The size of a volume. */
  "size",
  "pool",
  "osd",
  /** The block devices of a node. */
  "disks",
  /** Work of which only one may be under way, such as a benchmark. */
  "job",
] as const;

const claimSchema = z.looseObject({
  type: z.enum(RESOURCE_TYPES),
  id: z.string(),
  /** `shared` keeps the resource in being and whole. `exclusive` keeps all other work away, and no VM is started on it. */
  mode: z.enum(["shared", "exclusive"]),
});

/** All that one task has claimed. It is keyed by the task, and deleted in the transaction that ends the task. */
export const taskClaimsSchema = z.looseObject({ task: z.string(), claims: z.array(claimSchema) });

export type Claim = z.infer<typeof claimSchema>;
export type TaskClaims = z.infer<typeof taskClaimsSchema>;

export const shared = (type: Claim["type"], id: string): Claim => ({ type, id, mode: "shared" });
export const exclusive = (type: Claim["type"], id: string): Claim => ({ type, id, mode: "exclusive" });
