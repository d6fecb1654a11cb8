/** The settings and tags of a VM that set off what an admin guards. */

import type { Config } from "../../model/config/config.ts";
import { requireRole, type Role } from "../../model/values/role.ts";
import { destinationsOf } from "../mirror/automirror.ts";

/** A guest is given its profile's user data. An undefined `wanted` changes nothing. */
export function checkMaySetProfile(role: Role, present: string | null, wanted: string | null | undefined): void {
  if (wanted !== undefined && wanted !== present) requireRole(role, "admin", "Choosing a VM's profile");
}

export function checkMayTag(
  { autobackup, automirror }: Config,
  role: Role,
  action: "add" | "remove",
  tag: string,
): void {
  const doing = `${action === "add" ? "Adding" : "Removing"} the tag "${tag}"`;
  if (automirror && destinationsOf({ tags: [{ name: tag }] }, automirror).length > 0) {
    requireRole(role, "admin", `${doing}, which has a VM sent to another cluster,`);
  }
  if (action === "remove" && autobackup?.backup_tags.includes(tag)) {
    requireRole(role, "admin", `${doing}, which has a VM backed up,`);
  }
}
