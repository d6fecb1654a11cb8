/** What of a VM's snapshots is for admins alone. */

import type { Config } from "../../model/config/config.ts";
import { addedHostAccess } from "../../model/domain/host_access.ts";
import type { VmSnapshot } from "../../model/records/snapshot.ts";
import type { Vm } from "../../model/records/vm.ts";
import { mayActAs, requireRole, type Role } from "../../model/values/role.ts";
import { xmlOfSnapshot } from "../snapshot/records.ts";

export function checkMayRollBack(config: Config, role: Role, vm: Vm, snapshot: VmSnapshot): void {
  if (mayActAs(role, "admin")) return;
  const added = addedHostAccess(config, vm.xml, xmlOfSnapshot(vm, snapshot));
  if (added.length === 0) return;
  const what = `Rolling VM "${vm.name}" back to "${snapshot.name}" may give it more of its host: ${added.join("; ")}`;
  requireRole(role, "admin", `${what}. That`);
}
