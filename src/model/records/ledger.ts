/**
 * A task's ledger: what it has made or changed, and has not yet given to the user. Whatever is in it when the task ends
 * is undone. An entry is written before its act, and tells its thing by an ID or by a name that only this task uses.
 */

import { z } from "zod";

/** `key` tells the entry from the task's others. */
const entry = <Type extends string, Shape extends z.ZodRawShape>(type: Type, shape: Shape) =>
  z.looseObject({ type: z.literal(type), key: z.string(), ...shape });

/** An OSD as it was before its task touched it. */
export const leavingOsdSchema = z.object({ id: z.number(), uuid: z.string(), weight: z.number(), in: z.boolean() });

export const ledgerEntrySchema = z.discriminatedUnion("type", [
  entry("vm", { uuid: z.string() }),
  entry("volume", {
    pool: z.string(),
    /** What it is called while it is being built. */
    scratch: z.string(),
    /** Its real name and Ceph's ID for it, from just before it gets that name. */
    named: z.looseObject({ name: z.string(), id: z.string() }).nullable(),
    isBeingRemoved: z.boolean(),
  }),
  entry("volume-snapshot", { volume: z.string(), snapshot: z.string() }),
  /** It stays if the directory `neededBy` has come to exist. */
  entry("vm-snapshot", { vmUuid: z.string(), name: z.string(), neededBy: z.string().optional() }),
  /** A volume that is being written over. `snapshot` has its old contents. */
  entry("overwrite", { volume: z.string(), snapshot: z.string() }),
  /** The volume with this ID makes way for another of its name, and is called `scratch` meanwhile. */
  entry("moved-aside", { pool: z.string(), name: z.string(), id: z.string(), scratch: z.string() }),
  /** A volume, by Ceph's ID, that is a block device of the task's node. */
  entry("mapping", { pool: z.string(), id: z.string() }),
  /** If the catalogue has this OVA, the task's volumes are its disks. */
  entry("ova", { name: z.string(), pool: z.string() }),
  entry("directory", { path: z.string() }),
  /** What autobackup's commands have mounted on a node. */
  entry("mount", { node: z.string() }),
  /** A VM that has been made a mirror for a promotion, and what was wanted of it before. */
  entry("demotion", { vmUuid: z.string(), wanted: z.enum(["start", "stop", "disable"]) }),
  entry("drained-osds", { host: z.string().nullable(), osds: z.array(leavingOsdSchema) }),
  /** OSDs that are not all prepared yet. With `keepsIds`, they have taken over the IDs of destroyed ones. */
  entry("new-osds", { node: z.string(), device: z.string(), uuids: z.array(z.string()), keepsIds: z.boolean() }),
  entry("benchmark", {}),
  /** A restore that release 1.1 began. It knew its volumes by name alone. */
  entry("earlier-restore", { vmUuid: z.string(), volumes: z.array(z.string()) }),
]);

export type LedgerEntry = z.infer<typeof ledgerEntrySchema>;
export type EntryOf<Type extends LedgerEntry["type"]> = Extract<LedgerEntry, { type: Type }>;
export type LeavingOsd = z.infer<typeof leavingOsdSchema>;
