/** Every kind of record. A VM's records are keyed by UUID, and a node's by name. */

import type { z } from "zod";
import { sessionSchema, tokenSchema } from "../model/records/access.ts";
import { auditEntrySchema, auditHeadSchema, auditPageSchema } from "../model/records/audit.ts";
import { benchmarkResultSchema, benchmarkSchema } from "../model/records/benchmark.ts";
import { taskClaimsSchema } from "../model/records/claim.ts";
import { electionSchema, levelSchema, primarySchema, settingsSchema } from "../model/records/cluster.ts";
import { consoleRequestSchema, consoleSchema } from "../model/records/console.ts";
import { vmLockSchema, volumeLockSchema } from "../model/records/earlier/locks.ts";
import { TASK_FORMAT_1 } from "../model/records/earlier/task.ts";
import { VM_FORMAT_1 } from "../model/records/earlier/vm.ts";
import { faultSchema } from "../model/records/fault.ts";
import {
  aclSchema,
  leaseSchema,
  networkSchema,
  networkStatusSchema,
  reservationSchema,
} from "../model/records/network.ts";
import { memberSchema, nodeSchema, nodeStatsSchema, nodeStatusSchema } from "../model/records/node.ts";
import { nodeLogRequestSchema, nodeLogSchema } from "../model/records/node_log.ts";
import { vmSnapshotSchema } from "../model/records/snapshot.ts";
import { sriovStatusSchema, vfSettingsSchema } from "../model/records/sriov.ts";
import { requestSchema, taskSchema } from "../model/records/task.ts";
import { vmSchema, vmStatusSchema } from "../model/records/vm.ts";
import { webhookProgressSchema } from "../model/records/webhook.ts";
import type { Collection } from "./collection.ts";

function collection<T>(
  name: string,
  schema: z.ZodType<T>,
  options: Pick<Collection<T>, "earlier" | "sharded" | "ephemeral"> = {},
): Collection<T> {
  return { name, schema, format: 1 + (options.earlier?.length ?? 0), ...options };
}

/** The key in a collection that holds one record. */
export const ONLY = "current";

export const SETTINGS = collection("settings", settingsSchema);
export const CLUSTER_LEVEL = collection("level", levelSchema);
export const ELECTION = collection("election", electionSchema);
export const PRIMARY = collection("primary", primarySchema, { ephemeral: true });
export const NODES = collection("nodes", nodeSchema);
export const NODE_STATUS = collection("node-status", nodeStatusSchema);
export const NODE_STATS = collection("node-stats", nodeStatsSchema);
export const NODE_LOGS = collection("node-logs", nodeLogSchema);
export const NODE_LOG_REQUESTS = collection("node-log-requests", nodeLogRequestSchema, { ephemeral: true });
export const MEMBERS = collection("members", memberSchema, { ephemeral: true });
export const WORKERS = collection("workers", memberSchema, { ephemeral: true });
export const VMS = collection("vms", vmSchema, { sharded: true, earlier: [VM_FORMAT_1] });
export const VM_STATUS = collection("vm-status", vmStatusSchema, { sharded: true });
export const VM_SNAPSHOTS = collection("vm-snapshots", vmSnapshotSchema, { sharded: true });
export const CONSOLES = collection("consoles", consoleSchema, { sharded: true });
export const CONSOLE_REQUESTS = collection("console-requests", consoleRequestSchema, { ephemeral: true });
export const NETWORKS = collection("networks", networkSchema);
export const NETWORK_STATUS = collection("network-status", networkStatusSchema);
export const ACLS = collection("acls", aclSchema);
export const RESERVATIONS = collection("reservations", reservationSchema, { sharded: true });
export const LEASES = collection("leases", leaseSchema, { sharded: true });
export const SRIOV_STATUS = collection("sriov-status", sriovStatusSchema);
export const VF_SETTINGS = collection("vf-settings", vfSettingsSchema);
export const TOKENS = collection("tokens", tokenSchema);
export const SESSIONS = collection("sessions", sessionSchema);
export const AUDIT_INBOX = collection("audit-inbox", auditEntrySchema);
export const AUDIT_PAGES = collection("audit-pages", auditPageSchema);
export const AUDIT_HEAD = collection("audit-head", auditHeadSchema);
export const WEBHOOK_PROGRESS = collection("webhook-progress", webhookProgressSchema);
export const TASKS = collection("tasks", taskSchema, { earlier: [TASK_FORMAT_1] });
export const CLAIMS = collection("claims", taskClaimsSchema);
export const REQUESTS = collection("requests", requestSchema, { ephemeral: true });
export const FAULTS = collection("faults", faultSchema);
export const BENCHMARKS = collection("benchmarks", benchmarkSchema);
export const BENCHMARK_RESULTS = collection("benchmark-results", benchmarkResultSchema);

export const EARLIER_VM_LOCKS = collection("vm-locks", vmLockSchema);
export const EARLIER_VOLUME_LOCKS = collection("volume-holds", volumeLockSchema, { ephemeral: true });

/** Which collections a store keeps in its cache, and which it reads only on demand. */
export interface Layout {
  cached: readonly Collection[];
  uncached: readonly Collection[];
}

const CACHED_EVERYWHERE = [
  SETTINGS,
  CLUSTER_LEVEL,
  ELECTION,
  PRIMARY,
  NODES,
  NODE_STATUS,
  NODE_LOG_REQUESTS,
  MEMBERS,
  WORKERS,
  VMS,
  VM_STATUS,
  VM_SNAPSHOTS,
  CONSOLE_REQUESTS,
  NETWORKS,
  NETWORK_STATUS,
  ACLS,
  RESERVATIONS,
  LEASES,
  SRIOV_STATUS,
  VF_SETTINGS,
  TASKS,
  CLAIMS,
  REQUESTS,
  FAULTS,
  BENCHMARKS,
  EARLIER_VM_LOCKS,
  EARLIER_VOLUME_LOCKS,
];

/** For the node daemon and the worker. */
export const DAEMON_LAYOUT: Layout = {
  cached: CACHED_EVERYWHERE,
  uncached: [AUDIT_INBOX, NODE_STATS, CONSOLES, NODE_LOGS, BENCHMARK_RESULTS],
};
export const API_LAYOUT: Layout = {
  cached: [...CACHED_EVERYWHERE, TOKENS, SESSIONS, AUDIT_INBOX, AUDIT_HEAD, WEBHOOK_PROGRESS, NODE_STATS],
  uncached: [AUDIT_PAGES, CONSOLES, NODE_LOGS, BENCHMARK_RESULTS],
};
