/** Connections to the PostgreSQL servers on the coordinators, and the search for the one that leads. */

import type { Sql } from "postgres";
import type { Config } from "../../model/config/config.ts";
import { messageOf, Refusal } from "../../model/refusal.ts";
import { type Clock, sleep } from "../clock.ts";
import { serverHosts } from "../zookeeper/servers.ts";

export const CONNECT_TIMEOUT_MS = 5000;
/** How long the last leader has the search to itself. */
const HEAD_START_MS = 250;

export interface DatabaseAccess {
  hosts: readonly string[];
  port: number;
  database: string;
  username: string;
  password: string;
}

export interface Connection {
  host: string;
  sql: Sql;
  isLeader: boolean;
  /** What the server has warned of so far. */
  warnings: string[];
  close(): Promise<void>;
}

export function databaseAccess(config: Config, use: "api" | "dns"): DatabaseAccess {
  const { port, hostname, credentials } = config.database.postgres;
  const login = credentials[use];
  if (!login) {
    throw new Refusal(
      "unavailable",
      `pvc.conf has no database.postgres.credentials.${use}. Run "pvc cluster bootstrap" to set up the database.`,
    );
  }
  const named = ["localhost", "127.0.0.1", "::1"].includes(hostname) ? [] : [hostname];
  return { hosts: [...new Set([...named, ...serverHosts(config, Deno.hostname())])], port, ...login };
}

export async function connectTo(access: DatabaseAccess, host: string, signal?: AbortSignal): Promise<Connection> {
  // Most processes never ask for the database.
  const { default: postgres } = await import("postgres");
  signal?.throwIfAborted();
  const { port, database, username, password } = access;
  const warnings: string[] = [];
  const sql = postgres({
    ...{ host, port, database, username, password },
    max: 1,
    fetch_types: false,
    connect_timeout: CONNECT_TIMEOUT_MS / 1000,
    connection: {
      application_name: "pvc",
      // A client that lost its power in a transaction would block every other writer for hours.
      idle_in_transaction_session_timeout: 15_000,
      // Writers that gave up behind a commit that waits for a standby would use up the connections.
      lock_timeout: 8000,
    },
    onnotice: ({ severity, message }) => void (severity === "WARNING" && warnings.push(String(message))),
  });
  const close = (): Promise<void> => sql.end({ timeout: 0 });
  signal?.addEventListener("abort", close);
  try {
    const [row] = await sql`SELECT pg_is_in_recovery() AS follows`;
    return { host, sql, isLeader: row?.follows === false, warnings, close };
  } catch (error) {
    await close();
    throw error;
  } finally {
    signal?.removeEventListener("abort", close);
  }
}

/** Asks every host at once, so that a silent one delays nothing. The error says what each answered. */
export async function connectToLeader(access: DatabaseAccess, clock: Clock, lastLeader?: string): Promise<Connection> {
  const found = new AbortController();
  const headStart = new AbortController();
  const ask = async (host: string): Promise<Connection> => {
    try {
      if (lastLeader !== undefined && host !== lastLeader) await sleep(clock, HEAD_START_MS, headStart.signal);
      const connection = await connectTo(access, host, found.signal);
      if (connection.isLeader && !found.signal.aborted) {
        found.abort();
        return connection;
      }
      await connection.close();
      throw new Error("is a standby");
    } catch (error) {
      throw new Error(`${host}: ${messageOf(error)}`);
    } finally {
      if (host === lastLeader) headStart.abort();
    }
  };
  try {
    return await Promise.any(access.hosts.map(ask));
  } catch (error) {
    throw new Error((error as AggregateError).errors.map(messageOf).sort().join("; "));
  }
}
