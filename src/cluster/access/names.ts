/** The names that a lesser role may choose. An admin's scripts put them into root's commands, often without quotes. */

import { Refusal } from "../../model/refusal.ts";
import { checkName, isPlainName, PLAIN_NAME_RULE } from "../../model/values/names.ts";
import { mayActAs, type Role } from "../../model/values/role.ts";

export function checkMayNameVm(role: Role, name: string): void {
  if (isPlainName(checkName(name, "VM name")) || mayActAs(role, "admin")) return;
  throw new Refusal("forbidden", `Only an admin can name a VM ${JSON.stringify(name)}. Use ${PLAIN_NAME_RULE}.`);
}
