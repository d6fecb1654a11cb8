/** The role of whoever asked for a task. */

import { hasEnded, type Task } from "../../model/records/task.ts";
import { mayActAs, requireRole, type Role } from "../../model/values/role.ts";
import { TASKS, TOKENS } from "../../store/collections.ts";
import type { Cluster } from "../cluster.ts";
import type { Attempt } from "../task/task_kind.ts";
import { configTokens } from "./tokens.ts";

/**
 * A task that has no role in its record, as none of release 1.1 has, goes by the token that bears its requester's name.
 * With no such token, it is the cluster's own, or was asked for with authentication off.
 */
export async function requesterRole({ config, store }: Cluster, { role, requestedBy }: Task): Promise<Role> {
  if (role) return role;
  const roles = configTokens(config).filter(({ name }) => name === requestedBy).map(({ role }) => role);
  if (roles.length > 0) return roles.includes("admin") ? "admin" : "operator";
  return (await store.fetch(TOKENS, requestedBy))?.value?.role ?? "admin";
}

/** A task checks rights again under its claims, since much can change while it waits for them. */
export async function roleOfAttempt(task: Attempt): Promise<Role> {
  return await requesterRole(
    task.cluster,
    await task.cluster.store.transact((transaction) => task.record(transaction)),
  );
}

/** An operator's tasks are all of kinds that an operator may start, so this also guards backups and work on OSDs. */
export async function checkMayCancel(cluster: Cluster, role: Role, id: string): Promise<void> {
  if (mayActAs(role, "admin")) return;
  // Another coordinator may have accepted it a moment ago.
  await cluster.store.catchUp();
  const task = cluster.store.get(TASKS, id);
  if (!task || hasEnded(task)) return;
  requireRole(
    role,
    await requesterRole(cluster, task),
    `Cancelling task ${id}, which "${task.requestedBy}" asked for,`,
  );
}
