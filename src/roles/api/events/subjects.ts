/** Every type of event. */

import {
  AUDIT_INBOX,
  CLAIMS,
  ELECTION,
  FAULTS,
  NETWORKS,
  NODE_STATUS,
  NODES,
  PRIMARY,
  SETTINGS,
  TASKS,
  TOKENS,
  VM_SNAPSHOTS,
  VM_STATUS,
  VMS,
} from "../../../store/collections.ts";
import { auditReply, tokenReply } from "../replies/access.ts";
import { faultReply } from "../replies/fault.ts";
import { describeNode, describeVm, nodeRow, snapshotRow, taskRow, vmRow } from "./rows.ts";
import { type Subject, subject } from "./subject.ts";

export const SUBJECTS: readonly Subject[] = [
  subject("vm", VMS, { row: vmRow, describe: describeVm, sameKey: [VM_STATUS] }),
  subject("snapshot", VM_SNAPSHOTS, { row: snapshotRow, describe: ({ vm, state }) => `of ${vm}, ${state}` }),
  subject("node", NODES, { row: nodeRow, describe: describeNode, sameKey: [NODE_STATUS], anyKey: [PRIMARY, ELECTION] }),
  subject("task", TASKS, {
    row: (task, store) => taskRow(task, store, "viewer"),
    rowForAdmins: (task, store) => task.state === "failed" ? taskRow(task, store, "admin") : undefined,
    describe: ({ state, status }) => `${state}: ${status}`,
    anyKey: [CLAIMS],
  }),
  subject("fault", FAULTS, {
    row: (fault) => faultReply(fault),
    describe: ({ resolved_at, status, message }) => `${resolved_at ? "over" : status}: ${message}`,
  }),
  subject("network", NETWORKS, {
    row: ({ vni, description }) => ({ vni, description }),
    describe: ({ description }) => description,
  }),
  subject("cluster", SETTINGS, {
    row: ({ maintenance }) => ({ maintenance }),
    name: () => "settings",
    describe: ({ maintenance }) => `maintenance mode is ${maintenance ? "on" : "off"}`,
  }),
  subject("token", TOKENS, { row: tokenReply, describe: ({ role }) => role, role: "admin" }),
  subject("audit", AUDIT_INBOX, {
    row: auditReply,
    name: ({ caller }) => caller,
    describe: ({ action, target, result }) => `${action}${target && ` ${target}`}: ${result}`,
    role: "admin",
    omitDeletions: true,
  }),
];
