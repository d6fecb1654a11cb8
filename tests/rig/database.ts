/** PostgreSQL and PowerDNS on the lab. */

import { type PatroniMember, patroniObstacle } from "../../src/deploy/services/database.ts";
import { PATRONI_PORT } from "../../src/host/postgres/probe.ts";
import { floatingAddress, hostAddress, hostsOf } from "../../src/lab/layout.ts";
import { loadLab } from "../../src/lab/record.ts";
import { exec, LAB_NAME } from "./pvc.ts";

export function coordinatorNames(): string[] {
  const names = hostsOf(loadLab(LAB_NAME)).map(({ name }) => name);
  return names.slice(0, names.length < 3 ? 1 : 3);
}

export async function patroniMembers(asked = "hv1"): Promise<PatroniMember[]> {
  const host = hostsOf(loadLab(LAB_NAME)).find(({ name }) => name === asked)!;
  const url = `http://${hostAddress(host, "cluster")}:${PATRONI_PORT}/cluster`;
  return JSON.parse(await exec(asked, ["curl", "-sS", "--noproxy", "*", "--max-time", "5", url])).members;
}

/** Throws what is still wrong. */
export async function databaseIsWhole(): Promise<boolean> {
  const names = coordinatorNames();
  const members = await patroniMembers();
  const obstacle = patroniObstacle(members, names, Math.floor(names.length / 2));
  if (obstacle) throw new Error(obstacle);
  // The record of a member that lost its power outlives it, and so can still say that it runs.
  const streaming = "SELECT count(*) FROM pg_stat_replication WHERE state = 'streaming'";
  const count = await psql(members.find(({ role }) => role === "leader")!.name, "postgres", streaming);
  if (Number(count) !== names.length - 1) throw new Error(`${count} standbys follow the leader`);
  return true;
}

/** Runs SQL as the superuser, and gives its rows as lines. */
export async function psql(host: string, database: string, sql: string): Promise<string> {
  return (await exec(host, ["env", "-C", "/", "runuser", "-u", "postgres", "--", "psql", "-XAtqc", sql, database]))
    .trim();
}

export async function postgresLeader(asked?: string): Promise<string | undefined> {
  return (await patroniMembers(asked)).find(({ role }) => role === "leader")?.name;
}

/** What PowerDNS answers at a floating address, as asked from a host. `question` is dig's, such as `["-x", address]`. */
export async function lookUp(from: string, network: "upstream" | "cluster", question: string[]): Promise<string> {
  const server = `@${floatingAddress(loadLab(LAB_NAME), network)}`;
  return (await exec(from, ["dig", "+short", "+tries=1", "+time=2", server, ...question])).trim();
}

/** Ends Patroni and its server at once, as a crash would, and keeps them down. */
export async function killPostgres(host: string): Promise<void> {
  await exec(host, ["sh", "-c", "systemctl kill --signal=KILL patroni; systemctl stop patroni"]);
}
