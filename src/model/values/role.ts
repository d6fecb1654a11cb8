/** What a token may do. Each role may do all that the ones before it may. */

import { Refusal } from "../refusal.ts";

export const ROLES = ["viewer", "operator", "admin"] as const;

export type Role = typeof ROLES[number];

export function mayActAs(role: Role, needed: Role): boolean {
  return ROLES.indexOf(role) >= ROLES.indexOf(needed);
}

/** `what` begins a sentence, such as "Removing a VM's disks". */
export function requireRole(role: Role, needed: Role, what: string): void {
  if (mayActAs(role, needed)) return;
  throw new Refusal(
    "forbidden",
    `${what} needs the role ${needed}, and this token has the role ${role}. Ask an admin for another token.`,
  );
}
