/** The VMs that only an admin may copy. A copy keeps what it has, also when an admin takes that from the original. */

import { copiedHostAccess } from "../../model/domain/host_access.ts";
import type { Vm } from "../../model/records/vm.ts";
import { mayActAs, requireRole, type Role } from "../../model/values/role.ts";
import { userDataOf } from "../cloud_init/metadata.ts";
import type { Cluster } from "../cluster.ts";

export async function checkMayClone(cluster: Cluster, role: Role, source: Vm): Promise<void> {
  if (mayActAs(role, "admin")) return;
  const clone = `A clone of VM "${source.name}"`;
  const copied = copiedHostAccess(cluster.config, source.xml);
  if (copied.length > 0) requireRole(role, "admin", `${clone} may reach into its host: ${copied.join("; ")}. That`);
  if (!source.cloudInit?.userData && (await userDataOf(cluster, source)).trim() !== "") {
    requireRole(role, "admin", `${clone} is given the user data of the profile "${source.meta.profile}". That`);
  }
}
