/** What of a VM's snapshots is for admins alone. */

import type { Config } from "../../model/config/config.ts";
import { addedHostAccess } from "../../model/domain/host_access.ts";
import type { AuditEntry } from "../../model/records/audit.ts";
import type { VmSnapshot } from "../../model/records/snapshot.ts";
import type { Vm } from "../../model/records/vm.ts";
import { mayActAs, requireRole, type Role } from "../../model/values/role.ts";
import { readAuditTrail } from "../../store/audit_trail.ts";
import type { Store } from "../../store/store.ts";
import { IMAGE_SNAPSHOT } from "../image/find.ts";
import { xmlOfSnapshot } from "../snapshot/records.ts";
import { lookUpVm } from "../vm/find.ts";

/** By backups, automatic backups, mirrors and automatic mirrors, which tell their own by these names. */
const DATED_BY_US = /^(backup_|ab|mr|am)\d{14}$/;
const ROUTES_THAT_COPY = ["POST /vm/{vm}/snapshot/export", "POST /vm/{vm}/snapshot/send"];
const CLOCK_SLACK_MS = 3_600_000;

export function checkMayRollBack(config: Config, role: Role, vm: Vm, snapshot: VmSnapshot): void {
  if (mayActAs(role, "admin")) return;
  if (vm.isMirror) requireRole(role, "admin", `Rolling back VM "${vm.name}", which is a mirror,`);
  const added = addedHostAccess(config, vm.xml, xmlOfSnapshot(vm, snapshot));
  if (added.length === 0) return;
  const what = `Rolling VM "${vm.name}" back to "${snapshot.name}" may give it more of its host: ${added.join("; ")}`;
  requireRole(role, "admin", `${what}. That`);
}

/** A volume's snapshot that is named as an image's would make an image of it. */
export function checkMayNameSnapshot(role: Role, name: string | undefined): void {
  if (name === undefined || !(DATED_BY_US.test(name) || name === IMAGE_SNAPSHOT)) return;
  requireRole(role, "admin", `Naming a snapshot "${name}", as backups, mirrors or images name theirs,`);
}

function requireAdminToRemove(role: Role, { name }: VmSnapshot): void {
  requireRole(role, "admin", `Removing the snapshot "${name}", which a backup or a mirror may rest on,`);
}

/** A snapshot that no task here has made was received or restored. */
export function checkMayRemoveSnapshot(role: Role, vm: Vm, snapshot: VmSnapshot): void {
  if (vm.isMirror || snapshot.isBase || snapshot.task === null || DATED_BY_US.test(snapshot.name)) {
    requireAdminToRemove(role, snapshot);
  }
}

/**
 * Release 1.1 did not note in a snapshot that it was exported or sent. The audit trail tells, if it goes back to the
 * snapshot's making. Only an API can read the trail.
 */
export async function checkMayRemoveEarlierSnapshot(store: Store, role: Role, snapshot: VmSnapshot): Promise<void> {
  if (snapshot.isBase !== undefined || mayActAs(role, "admin")) return;
  const isMaking = ({ action, target }: AuditEntry): boolean =>
    action === "task.vm.create_snapshot" && target === snapshot.task;
  const isUse = ({ action, target, params, result }: AuditEntry): boolean =>
    ROUTES_THAT_COPY.includes(action) && result !== "denied" && params.snapshot_name === snapshot.name &&
    (lookUpVm(store, target)?.uuid ?? snapshot.vmUuid) === snapshot.vmUuid;
  const entries = await readAuditTrail(store, { count: Infinity, sinceMs: snapshot.createdAtMs - CLOCK_SLACK_MS });
  if (!entries.some(isMaking) || entries.some(isUse)) requireAdminToRemove(role, snapshot);
}
