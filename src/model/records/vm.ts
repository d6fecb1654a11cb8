/**
 * A VM is two records. `Vm` is what is wanted of it, and is written by operations. `VmStatus` is what its owner has
 * seen and done, and is written by that node alone.
 */

import { z } from "zod";
import { POWEROFF_ACTIONS } from "../hardware/choices.ts";
import { SELECTORS } from "../values/selector.ts";

/** A device that a VM takes whole from its node: by name for a macvtap, by PCI address for one that is passed through. */
const vfUseSchema = z.looseObject({ name: z.string().nullable(), pci: z.string().nullable() });

/** What a VM takes from a node and from storage. It follows from the XML, and is stored so that nobody parses that. */
const footprintSchema = z.looseObject({
  memoryMiB: z.number(),
  vcpus: z.number(),
  macs: z.array(z.string()),
  /** The interfaces that are plugged into a bridge. */
  bridgePorts: z.array(z.looseObject({ mac: z.string(), bridge: z.string() })).default([]),
  /** Every RBD volume, as `pool/name`. */
  volumes: z.array(z.string()),
  /** The volumes that it writes to and that are not marked shareable: nobody else may write to them. */
  exclusiveVolumes: z.array(z.string()),
  /** The volumes that it writes to and marks shareable. */
  sharedVolumes: z.array(z.string()).default([]),
  /** It can write to something that Ceph's blocklist does not guard, such as a file or an iSCSI disk. */
  writesOutsideCeph: z.boolean(),
  vfs: z.array(vfUseSchema).default([]),
  /** Those of `exclusiveVolumes` that hold its UEFI variables and its TPM. */
  stateVolumes: z.array(z.string()).optional(),
  /** The two of those that its TPM takes turns on. */
  tpmVolumes: z.array(z.string()).optional(),
  /** It has UEFI variables or a TPM that are not in Ceph yet. Release 1.1 did not record this. */
  lacksStateVolumes: z.boolean().optional(),
  /** Left out, the XML names no version. */
  machine: z.string().optional(),
  /** As `Hardware` words it. Left out, it is QEMU's default. */
  cpu: z.string().optional(),
});

export const MIGRATION_METHODS = ["live", "shutdown"] as const;

const metaSchema = z.looseObject({
  /** Empty allows every node. */
  nodeLimit: z.array(z.string()).default([]),
  /** Null takes the cluster's default. */
  selector: z.enum(SELECTORS).nullable().default(null),
  /** Start it the next time that its node is made ready. */
  autostart: z.boolean().default(false),
  /** Null means live if the VM allows it, else by shutdown. */
  migrationMethod: z.enum(MIGRATION_METHODS).nullable().default(null),
  maxDowntimeMs: z.number().default(300),
  profile: z.string().nullable().default(null),
  /** VMs of one group are kept on different nodes. */
  antiAffinity: z.string().nullable().default(null),
  /** Higher is placed first after a failure. */
  priority: z.number().default(0),
  /** What becomes of a guest that powers itself off. One that crashes is always started again. */
  onPoweroff: z.enum(POWEROFF_ACTIONS).default("restart"),
});

/** When and why something happened to a VM, for people to read. */
const causeSchema = z.looseObject({ atMs: z.number(), reason: z.string() });

const moveSchema = z.looseObject({
  cause: causeSchema.optional(),
  request: z.number(),
  target: z.string(),
  method: z.enum(["live", "shutdown", "live-or-shutdown"]),
  /** What `lastNode` becomes on arrival. */
  lastNode: z.string().nullable(),
});

/** A task keeps the VM where and as it is, for a moment. */
const holdSchema = z.looseObject({
  task: z.string(),
  /** After this long on its own clock, the owner ends it. */
  forMs: z.number(),
  /** What the task has done, or is about to do, to the guest. */
  guest: z.enum(["untouched", "paused", "frozen"]),
  /** It no longer counts, and the owner is to let the guest run. */
  overdue: z.boolean(),
});

/** The TPM volume that the owner does not run on. Only `node` may touch it, until it lets go or is fenced. */
const tpmSpareSchema = z.looseObject({
  volume: z.string(),
  node: z.string(),
  /** While that node is to be a migration's target: for which move, and the stamp that the volume gets on arrival. */
  arrival: z.looseObject({
    request: z.number(),
    generation: z.number(),
    isReady: z.boolean(),
    problem: z.string().optional(),
  }).nullable(),
});

/** What `vm create` was given for cloud-init. User data may hold secrets, so only the guest is shown it. */
const cloudInitSchema = z.looseObject({ sshKeys: z.array(z.string()), userData: z.string() });

export const vmSchema = z.looseObject({
  uuid: z.string(),
  name: z.string(),
  xml: z.string(),
  footprint: footprintSchema,
  /** Never `start` for a VM that is a mirror or unfinished. */
  wanted: z.enum(["start", "stop", "disable"]),
  /** It is a copy of a VM in another cluster, and must not run beside that. */
  isMirror: z.boolean(),
  /** The work that has begun on it and has not ended well. Its volumes may be half written or half removed. */
  unfinished: z.enum(["provision", "import", "restore", "delete"]).nullable(),
  /** When it has to go off, ask the guest first. */
  graceful: z.boolean(),
  /** Counts requests to start, stop or move. The status echoes it, which tells a caller that the owner has acted. */
  request: z.number(),
  /** A copy that booted before this request has to boot again. */
  restartRequest: z.number(),
  /** The only node that may start it. */
  owner: z.string(),
  /** Grows with each change of owner. */
  epoch: z.number(),
  /** Where it goes back to on `unmigrate`, or when that node is made ready. */
  lastNode: z.string().nullable(),
  move: moveSchema.nullable(),
  hold: holdSchema.nullable().default(null),
  /** How many tasks have lost their hold in this epoch while their call to pause the guest could still be on its way. */
  latePauses: z.looseObject({ epoch: z.number(), count: z.number() }).optional(),
  tpmSpare: tpmSpareSchema.optional(),
  lastMove: causeSchema.extend({ from: z.string(), to: z.string() }).optional(),
  /** The last time that it was told to go off, or lost its node. */
  lastStop: causeSchema.optional(),
  meta: metaSchema,
  cloudInit: cloudInitSchema.optional(),
  tags: z.array(z.looseObject({ name: z.string(), type: z.string(), protected: z.boolean() })),
});

export const vmStatusSchema = z.looseObject({
  /** Who wrote this, and as owner in which epoch. */
  node: z.string(),
  epoch: z.number(),
  /** The newest request that the owner has acted on. */
  request: z.number(),
  /** In `stopped` and `failed` there is no QEMU, and none can appear before this record changes. */
  phase: z.enum(["stopped", "starting", "running", "stopping", "migrating", "failed"]),
  /** While `migrating`, the node that may hold a copy too. */
  target: z.string().nullable(),
  /** Why it failed, or what holds up the present phase. */
  reason: z.string().nullable(),
  /** The copy that runs or ran last. After an edit, its footprint differs from the VM's. */
  boot: z.looseObject({
    request: z.number(),
    footprint: footprintSchema,
    /** Where it booted. A guest with its host's CPU keeps that one through its migrations. */
    node: z.string().optional(),
    /** The VM's XML has the addresses that libvirt gave this copy. */
    isPinned: z.boolean().optional(),
  }).nullable(),
  /** The node whose disk has any state of its firmware that is not in Ceph. Left out, it is `node`. */
  ranOn: z.string().optional(),
  /** The last time that its QEMU went without being told to. */
  lastExit: causeSchema.optional(),
  moveFailure: z.looseObject({ request: z.number(), reason: z.string() }).nullable(),
});

export type Cause = z.infer<typeof causeSchema>;
export type Footprint = z.infer<typeof footprintSchema>;
export type VfUse = z.infer<typeof vfUseSchema>;
export type BridgePort = Footprint["bridgePorts"][number];
export type VmMeta = z.infer<typeof metaSchema>;
export type Hold = z.infer<typeof holdSchema>;
export type TpmSpare = z.infer<typeof tpmSpareSchema>;
export type Move = z.infer<typeof moveSchema>;
export type Vm = z.infer<typeof vmSchema>;
export type VmStatus = z.infer<typeof vmStatusSchema>;

export type VmCondition = Pick<Vm, "wanted" | "isMirror" | "unfinished">;
export type StateWord = Vm["wanted"] | "mirror" | NonNullable<Vm["unfinished"]>;

/** PVC's one word for the three fields. */
export function stateWord({ wanted, isMirror, unfinished }: VmCondition): StateWord {
  return unfinished ?? (isMirror ? "mirror" : wanted);
}

export function conditionOf(word: StateWord): VmCondition {
  if (word === "start" || word === "stop" || word === "disable") {
    return { wanted: word, isMirror: false, unfinished: null };
  }
  return { wanted: "stop", isMirror: word === "mirror", unfinished: word === "mirror" ? null : word };
}

export function defaultMeta(): VmMeta {
  return metaSchema.parse({});
}

/** The status of a VM that has never run. */
export function firstStatus({ owner, epoch, request }: Vm): VmStatus {
  return {
    node: owner,
    epoch,
    request,
    phase: "stopped",
    target: null,
    reason: null,
    boot: null,
    moveFailure: null,
  };
}
