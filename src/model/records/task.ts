/** A piece of work that another process can finish or undo, if the one that runs it dies. */

import { z } from "zod";
import { ROLES } from "../values/role.ts";
import { ledgerEntrySchema } from "./ledger.ts";

const remedySchema = z.discriminatedUnion("type", [
  z.looseObject({ type: z.literal("parameter"), name: z.string(), effect: z.string() }),
  z.looseObject({
    type: z.literal("operation"),
    id: z.string(),
    path: z.record(z.string(), z.string()),
    effect: z.string(),
  }),
]);

export const taskSchema = z.looseObject({
  id: z.string(),
  name: z.string(),
  /** Shown to whoever lists tasks. */
  params: z.record(z.string(), z.unknown()),
  /** Parameters that are never shown, and are erased when the task ends. */
  secrets: z.record(z.string(), z.string()),
  /** Null runs it on whichever node is primary when it starts. */
  node: z.string().nullable(),
  requestedBy: z.string(),
  /** The requester's, for a kind of task that checks it. */
  role: z.enum(ROLES).optional(),
  state: z.enum(["pending", "running", "succeeded", "failed"]),
  /** The API that was asked runs it, and deletes its record when it ends. A worker only takes over from that. */
  byRequest: z.boolean(),
  /** The worker that runs it, for as long as that worker's member record holds this token. */
  worker: z.looseObject({ node: z.string(), token: z.string() }).nullable(),
  attempts: z.number(),
  cancelRequested: z.boolean(),
  /** An admin wants it to end and free its claims, though its work can be neither finished nor undone. */
  givenUp: z.boolean(),
  /** It has begun a change that cannot be undone, and goes on until that is whole. */
  mustFinish: z.boolean(),
  /** The connections to Ceph that it has used. Whoever takes it over bars them first. */
  cephClients: z.array(z.string()),
  current: z.number(),
  total: z.number(),
  /** The present stage, and at the end the result or the error. */
  status: z.string(),
  /** The same with the error of a script, which may hold secrets. */
  statusForAdmins: z.string().optional(),
  /** For a task that has failed. */
  refusal: z.looseObject({ code: z.string(), remedy: remedySchema.optional() }).optional(),
  log: z.array(z.string()),
  /** What the handler has noted in order to resume its work after a crash. */
  checkpoint: z.unknown().optional(),
  ledger: z.array(ledgerEntrySchema),
  /** What release 1.1 kept in place of the ledger. That release may still be running the task. */
  earlierMade: z.unknown().optional(),
  /** Set once the work is past undoing. The task then succeeds, with this message if its worker dies first. */
  result: z.string().optional(),
  createdAtMs: z.number(),
  startedAtMs: z.number().nullable(),
  endedAtMs: z.number().nullable(),
});

/** Exists for as long as the process that runs a task in a request has its ZooKeeper session. Keyed by the task. */
export const requestSchema = z.looseObject({});

export type Task = z.infer<typeof taskSchema>;

export function hasEnded({ state }: Task): boolean {
  return state === "succeeded" || state === "failed";
}
