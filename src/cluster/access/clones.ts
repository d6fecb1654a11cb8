/** The VMs that only an admin may copy. A copy keeps what it has, also when an admin takes that from the original. */

import { copiedHostAccess } from "../../model/domain/host_access.ts";
import type { Vm } from "../../model/records/vm.ts";
import { mayActAs, requireRole, type Role } from "../../model/values/role.ts";
import type { Cluster } from "../cluster.ts";

export function checkMayClone(cluster: Cluster, role: Role, source: Vm): void {
  if (mayActAs(role, "admin")) return;
  const copied = copiedHostAccess(cluster.config, source.xml);
  if (copied.length === 0) return;
  requireRole(role, "admin", `A clone of VM "${source.name}" may reach into its host: ${copied.join("; ")}. That`);
}
