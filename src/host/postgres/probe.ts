/** Asks one coordinator's PostgreSQL and Patroni how they are. */

import { get } from "node:http";
import { json } from "node:stream/consumers";
import { z } from "zod";
import type { Config } from "../../model/config/config.ts";
import { nodeHostname } from "../../model/config/node_identity.ts";
import { messageOf } from "../../model/refusal.ts";
import { systemClock, withDeadline } from "../clock.ts";
import { CONNECT_TIMEOUT_MS, connectTo, databaseAccess } from "./connection.ts";

export const PATRONI_PORT = 8008;

/** Each is what is wrong, as a sentence, or null. */
export interface DatabaseProblems {
  postgres: string | null;
  patroni: string | null;
}

const statusSchema = z.object({
  state: z.string(),
  role: z.string().optional(),
  cluster_unlocked: z.boolean().optional(),
  replication: z.array(z.object({ sync_state: z.string().nullish() })).default([]),
});

/** What is wrong, by the reply to Patroni's `GET /patroni`. */
export function patroniProblem(reply: unknown, coordinatorCount: number): string | null {
  const { state, role, cluster_unlocked, replication } = statusSchema.parse(reply);
  if (state !== "running") return `Patroni reports PostgreSQL as "${state}"`;
  if (cluster_unlocked) return "Patroni has no leader";
  const isStuck = role !== "replica" && coordinatorCount > 1 && !replication.some((to) => to.sync_state === "sync");
  return isStuck ? "The PostgreSQL leader has no synchronous standby, so writes wait" : null;
}

function askPatroni(host: string): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const options = { host, port: PATRONI_PORT, path: "/patroni", signal: AbortSignal.timeout(CONNECT_TIMEOUT_MS) };
    get(options, (reply) => resolve(json(reply))).on("error", reject);
  });
}

async function logIn(config: Config, host: string): Promise<void> {
  const giveUp = new AbortController();
  const connecting = connectTo(databaseAccess(config, "api"), host, giveUp.signal);
  const connection = await withDeadline(systemClock, CONNECT_TIMEOUT_MS, connecting, () => {
    giveUp.abort();
    return new Error("it is silent");
  });
  await connection.close();
}

/** `node` is a coordinator. It never throws, and answers within about 5 s. */
export async function probeDatabase(config: Config, node: string): Promise<DatabaseProblems> {
  const host = nodeHostname(config, "cluster", node);
  const [postgres, patroni] = await Promise.all([
    logIn(config, host).then(() => null, (error) => `PostgreSQL does not answer: ${messageOf(error)}`),
    askPatroni(host).then((reply) => patroniProblem(reply, config.cluster.coordinator_nodes.length))
      .catch((error) => `Patroni does not answer: ${messageOf(error)}`),
  ]);
  return { postgres, patroni };
}
