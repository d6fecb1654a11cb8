/**
 * Decides from the records alone which tasks start now and where, and what each of the others waits for. Every worker
 * asks it, and so does the API, so there is no queue to keep.
 */

import type { Claim } from "../../model/records/claim.ts";
import { hasEnded, type Task } from "../../model/records/task.ts";
import { Refusal } from "../../model/refusal.ts";
import { CLAIMS, NODES, TASKS, WORKERS } from "../../store/collections.ts";
import { primaryNode } from "../../store/leadership.ts";
import type { Reader } from "../../store/transaction.ts";
import { whyBelowLevel } from "../level.ts";
import { isBeingRun, isFencedOrGone } from "../task/runner.ts";
import type { Lane, TaskKind } from "../task/task_kind.ts";
import { CLAIMS_LEVEL, claimTable, describeWait } from "./claims.ts";

/** How many tasks of each lane one worker runs at a time. A task that waits takes no slot. */
const SLOTS: Record<Lane, number> = { urgent: Infinity, ordinary: 32, bulk: 4 };

export type Turn =
  /** `claims` are to be taken as it starts. With `refusal`, it cannot be done, and fails at once. */
  | { task: Task; node: string; claims?: Claim[]; refusal?: Refusal }
  | { task: Task; waitsFor: string };

export function isAwayFromItsNode(task: Task, kind: TaskKind, node: string): boolean {
  return !!kind.needsItsNode && task.node !== null && task.node !== node;
}

/** Whether a task would run on `node`, and not only be undone and ended there. */
export function willRun(task: Task, kind: TaskKind, node: string): boolean {
  if (task.givenUp || task.result !== undefined || isAwayFromItsNode(task, kind, node)) return false;
  if (task.state === "pending" || task.mustFinish) return true;
  return !!kind.resumes && !task.byRequest && !task.cancelRequested;
}

function nodeFor(reader: Reader, task: Task, kind: TaskKind | undefined): string | undefined {
  const hasWorker = (node: string | null | undefined): node is string =>
    !!node && !!reader.get(WORKERS, node) && !isFencedOrGone(reader, node);
  // What a crashed attempt left on its host is best undone there.
  const own = [task.node, task.worker?.node].find(hasWorker);
  if (own) return own;
  // A stray entry of the blocklist is mended by a fence, on a node that is alive and soon back.
  const mayReturn = (node: string): boolean => !isFencedOrGone(reader, node) || !!reader.get(NODES, node)?.fence?.stray;
  const isStillWanted = !task.cancelRequested && task.node !== null && mayReturn(task.node);
  if (kind?.needsItsNode && isStillWanted) return undefined;
  const primary = primaryNode(reader);
  if (hasWorker(primary)) return primary;
  // Other new work may need the primary's own files.
  if (task.state === "pending" && task.node === null && kind?.lane !== "urgent") return undefined;
  return reader.list(NODES).find(({ name, role }) => role === "coordinator" && hasWorker(name))?.name;
}

function declaredClaims(reader: Reader, task: Task, kind: TaskKind): Claim[] | Refusal | undefined {
  const params = kind.params.safeParse(task.params);
  try {
    return params.success ? kind.claims?.(reader, params.data, task.node) : undefined;
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}

/** A turn for each open task that nobody runs. Urgent ones come first, then the oldest. */
export function schedule(reader: Reader, kinds: readonly TaskKind[]): Turn[] {
  const kindOf = (task: Task): TaskKind | undefined => kinds.find(({ name }) => name === task.name);
  const laneOf = (task: Task): Lane => kindOf(task)?.lane ?? "ordinary";
  const open = reader.list(TASKS).filter((task) => !hasEnded(task));
  const idle = open.filter((task) => !isBeingRun(reader, task));
  if (idle.length === 0) return [];

  const used = new Map<string, number>();
  const slotsUsed = (node: string, task: Task): number => used.get(`${node} ${laneOf(task)}`) ?? 0;
  const useSlot = (node: string, task: Task): unknown => used.set(`${node} ${laneOf(task)}`, slotsUsed(node, task) + 1);
  for (const task of open) if (task.worker && isBeingRun(reader, task)) useSlot(task.worker.node, task);
  const table = claimTable(reader);
  const tooEarly = whyBelowLevel(reader, CLAIMS_LEVEL);

  function turnOf(task: Task): Turn {
    const kind = kindOf(task);
    if (kind?.claims && tooEarly) return { task, waitsFor: `Waiting: ${tooEarly}` };
    const node = nodeFor(reader, task, kind);
    if (!node) return { task, waitsFor: `Waiting for a worker on ${task.node ?? "the primary"}` };
    if (!kind || !willRun(task, kind, node)) return { task, node };
    const claims = reader.get(CLAIMS, task.id) ? undefined : declaredClaims(reader, task, kind);
    if (claims instanceof Refusal) {
      // One that has begun finds out for itself, since it may have made the change that is refused now.
      if (task.state !== "pending") return { task, node };
      return claims.kind === "unavailable" ? { task, waitsFor: claims.message } : { task, node, refusal: claims };
    }
    const conflict = claims && table.conflictWith(claims, task.id);
    if (!conflict && task.state === "pending" && slotsUsed(node, task) >= SLOTS[laneOf(task)]) {
      return {
        task,
        waitsFor: `Waiting for one of the ${SLOTS[laneOf(task)]} ${laneOf(task)} tasks on ${node} to end`,
      };
    }
    // Also those of a task that waits, so that later ones cannot keep it waiting for ever.
    table.add(task.id, claims ?? []);
    if (conflict) return { task, waitsFor: describeWait(reader, conflict) };
    useSlot(node, task);
    return { task, node, claims };
  }

  const rank = (task: Task): number => laneOf(task) === "urgent" ? 0 : task.state === "running" ? 1 : 2;
  return idle.sort((a, b) => rank(a) - rank(b) || a.createdAtMs - b.createdAtMs).map(turnOf);
}
