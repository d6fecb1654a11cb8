/** The records of a node: what is wanted of it, what it reports, and that it is connected. */

import { z } from "zod";
import { bmcAccessSchema } from "../config/bmc_access.ts";

/**
 * A fence goes `deciding` → `cutting` → `fenced` → `lifting`, and is then removed. `deciding` can be called off if the
 * node speaks again, because nothing has been blocklisted yet. While there is any fence, the node starts no VM.
 */
const fenceSchema = z.looseObject({
  id: z.number(),
  phase: z.enum(["deciding", "cutting", "fenced", "lifting"]),
  /** An admin asked for it, so it goes ahead although the node is alive. */
  manual: z.boolean(),
  /** The BMC confirmed that the power was off. */
  powerCut: z.boolean(),
  /** Tries to cut the power of which no outcome has been recorded. */
  unsettledCuts: z.number().default(0),
  /** The node's VMs may be started elsewhere. */
  recover: z.boolean(),
  /** The VMs of which the node must hold no copy before it is let back in. */
  evicted: z.array(z.string()),
  /** What went wrong in the last attempt. */
  problem: z.string().nullable(),
  /** It only lifts an entry that an earlier fence left on the blocklist. It begins at `lifting`, and moves no VM. */
  stray: z.boolean().optional(),
});

export const nodeSchema = z.looseObject({
  name: z.string(),
  role: z.enum(["coordinator", "hypervisor"]),
  /** What Ceph has to blocklist to fence it. */
  storageAddresses: z.array(z.string()),
  bmc: bmcAccessSchema.nullable(),
  domainState: z.enum(["ready", "flush", "flushed", "unflush"]),
  /** The task that last set out to flush or ready it. An earlier one stops when it sees this change. */
  task: z.string().nullable(),
  /** Set when it flushed itself because its host was shutting down. Its next daemon turns `leaving` into `back`. */
  reboot: z.enum(["leaving", "back"]).nullable(),
  fence: fenceSchema.nullable(),
  /** The id of its last fence. */
  fenceCount: z.number(),
  /** The last fence that was carried through and lifted. One that was called off is not kept. */
  liftedFence: fenceSchema.optional(),
  /** The primary has found it on Ceph's blocklist while it had no fence. */
  blocklisted: z.boolean().optional(),
});

/** What a node's QEMU can offer guests. Each list is one string of words, since every keepalive is parsed. */
const platformSchema = z.looseObject({
  machines: z.string(),
  cpuVendor: z.string(),
  /** The named models that it can run. */
  cpuModels: z.string(),
  /** What a guest with `host-model` gets. */
  cpuFeatures: z.string(),
});

/** Rewritten at each keepalive. */
export const nodeStatusSchema = z.looseObject({
  daemonState: z.enum(["init", "run", "stop"]),
  /** Unix milliseconds on the node's own clock, for display and for noticing skew. Never for measuring silence. */
  sentAtMs: z.number(),
  keepaliveIntervalMs: z.number(),
  version: z.string(),
  /** The highest cluster level that its release can run at. */
  level: z.number().default(1),
  cpuCount: z.number(),
  kernel: z.string(),
  os: z.string(),
  arch: z.string(),
  /** What VMs may use: the host's memory, less what the config reserves. */
  capacityMiB: z.number(),
  availableMiB: z.number(),
  load: z.number(),
  /** It is set up to run VMs. */
  hostsVms: z.boolean(),
  platform: platformSchema.optional(),
  /** The id of the fence whose evicted VMs it has made sure not to run. */
  cleanForFence: z.number().nullable(),
  /** The result of each of the node's own checks, by plugin name. */
  checks: z.record(
    z.string(),
    z.looseObject({ healthDelta: z.number(), message: z.string(), advice: z.string().optional(), ranAtMs: z.number() }),
  ),
  /** Some check has no result yet, so its absence from `checks` means nothing. */
  checksPending: z.boolean().default(false),
});

function isCounters(value: unknown): boolean {
  return typeof value === "object" && value !== null && !Array.isArray(value) &&
    Object.values(value).every(Number.isFinite);
}

/** Checked in place. `z.record` would copy each, which for every VM and keepalive is most of an idle API's work. */
const counters = z.custom<Record<string, number>>(isCounters, "Expected numbers by name")
  .meta({ type: "object", additionalProperties: { type: "number" } });

/** Written with each keepalive, and watched by the API alone. */
export const nodeStatsSchema = z.looseObject({
  interfaces: z.record(
    z.string(),
    z.looseObject({
      rxBitsPerSecond: z.number(),
      rxPacketsPerSecond: z.number(),
      txBitsPerSecond: z.number(),
      txPacketsPerSecond: z.number(),
      linkBitsPerSecond: z.number(),
      state: z.string(),
      /** It leads out of the host, and is not built on other devices. */
      isPort: z.boolean().default(false),
    }),
  ),
  /** What checks report besides their message, by name. */
  checkData: z.record(z.string(), z.record(z.string(), z.unknown())).default({}),
  /** By UUID. The counters are named as in the hypervisor's `DomainStats`. */
  vms: z.record(
    z.string(),
    z.looseObject({
      memory: counters,
      cpu: counters,
      disks: z.record(z.string(), counters),
      interfaces: z.array(counters),
      vnc: z.looseObject({ listen: z.string().nullable(), port: z.string().nullable() }).optional(),
    }),
  ),
});

/** Exists while a daemon or a worker holds a ZooKeeper session. */
export const memberSchema = z.looseObject({ token: z.string(), level: z.number().default(1) });

export type Fence = z.infer<typeof fenceSchema>;
export type Platform = z.infer<typeof platformSchema>;
export type NodeRecord = z.infer<typeof nodeSchema>;
export type NodeStatus = z.infer<typeof nodeStatusSchema>;
export type NodeStats = z.infer<typeof nodeStatsSchema>;
export type VmStats = NodeStats["vms"][string];

/** For a node whose status is lost: it is fenced if it stays silent, and is given no VMs until it reports. */
export function unknownNodeStatus(): NodeStatus {
  return {
    daemonState: "run",
    sentAtMs: 0,
    keepaliveIntervalMs: 0,
    version: "unknown",
    level: 1,
    cpuCount: 0,
    kernel: "unknown",
    os: "unknown",
    arch: "unknown",
    capacityMiB: 0,
    availableMiB: 0,
    load: 0,
    hostsVms: false,
    cleanForFence: null,
    checks: {},
    checksPending: true,
  };
}
