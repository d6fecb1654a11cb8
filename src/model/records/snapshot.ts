/** A VM's snapshots. */

import { z } from "zod";

/** What has arrived so far of a snapshot that another cluster is sending. */
const receptionSchema = z.looseObject({
  /** Differs for each send, so that what is left of an earlier one stops writing. */
  token: z.string(),
  /** The snapshot that changes are sent against. */
  base: z.string().nullable(),
  /** By `pool/name`. `based` holds the base, with or without changes; `done` has its snapshot. */
  volumes: z.record(z.string(), z.enum(["awaited", "based", "written", "done"])),
});

export const vmSnapshotSchema = z.looseObject({
  vmUuid: z.string(),
  /** The VM's name in `xml`. */
  vmName: z.string(),
  name: z.string(),
  createdAtMs: z.number(),
  xml: z.string(),
  /** As `pool/name`. Each has an RBD snapshot of the same name as this. */
  volumes: z.array(z.string()),
  /** Only one that is `ready` is whole, and is shown. */
  state: z.enum(["creating", "receiving", "ready", "removing"]),
  /** The task that made it, which alone may undo it. */
  task: z.string().nullable(),
  reception: receptionSchema.nullable(),
  /** It has been exported or sent, so the next increment may rest on it. Release 1.1 did not note that. */
  isBase: z.boolean().optional(),
});

export type VmSnapshot = z.infer<typeof vmSnapshotSchema>;
export type Reception = z.infer<typeof receptionSchema>;
