/** PostgreSQL under Patroni on the coordinators, with the two databases that pvc.conf names. */

import { PATRONI_PORT } from "../../host/postgres/probe.ts";
import { databasePassword } from "./database_logins.ts";
import { coordinatorsOf, type Deployment, type Host, type Setup } from "../plan/member.ts";
import { PATRONI, PATRONI_API_USER, sharedSettings, synchronousStandbyCount } from "./patroni_config.ts";
import { bringUpPowerDns } from "./powerdns.ts";
import { pvcConfig } from "./pvc_config.ts";
import { run } from "../ssh/remote.ts";
import { bringUp, enableUnits } from "../ssh/units.ts";
import { inParallel, waitFor } from "../ssh/waiting.ts";

/** A member in the reply to Patroni's `GET /cluster`. */
export interface PatroniMember {
  name: string;
  role: string;
  state: string;
  timeline?: number;
}

/** What keeps the members from being ready for the loss of any one of them. */
export function patroniObstacle(members: PatroniMember[], names: string[], standbyCount: number): string | undefined {
  const leader = members.find(({ role }) => role === "leader");
  if (!leader) return "there is no leader";
  for (const name of names) {
    const { state = "not there", timeline } = members.find((member) => member.name === name) ?? {};
    if (state !== "running" && state !== "streaming") return `${name} is ${state}`;
    if (timeline !== leader.timeline) return `${name} does not follow the leader yet`;
  }
  const standbys = members.filter(({ role }) => role === "sync_standby").length;
  return standbys < standbyCount ? `${standbys} of ${standbyCount} standbys are synchronous` : undefined;
}

function curl({ addresses }: Host, path: string, ...options: string[]): string[] {
  const quietly = ["--silent", "--show-error", "--fail-with-body", "--noproxy", "*", "--max-time", "10"];
  return ["curl", ...quietly, ...options, `http://${addresses.cluster}:${PATRONI_PORT}${path}`];
}

/** A text says why Patroni did not answer. */
async function patroniMembers({ first }: Deployment): Promise<PatroniMember[] | string> {
  const { code, stdout, stderr } = await first.remote.attempt(curl(first, "/cluster"));
  return code === 0 ? JSON.parse(stdout).members : `Patroni on ${first.name} says: ${stderr}`;
}

function obstacleAmong(members: PatroniMember[] | string, setup: Setup, standbyCount: number): string | undefined {
  if (typeof members === "string") return members;
  return patroniObstacle(members, coordinatorsOf(setup).map(({ name }) => name), standbyCount);
}

/** The deployment may leave out coordinators that are away, so it asks for no number of synchronous standbys. */
export async function databaseObstacle(deployment: Deployment): Promise<string | undefined> {
  return obstacleAmong(await patroniMembers(deployment), deployment, 0);
}

/** Returns the leader. */
async function untilWhole(deployment: Deployment): Promise<Host> {
  let leader: string | undefined;
  await waitFor("PostgreSQL", PATRONI, async () => {
    const members = await patroniMembers(deployment);
    if (typeof members !== "string") leader = members.find(({ role }) => role === "leader")?.name;
    return obstacleAmong(members, deployment, synchronousStandbyCount(deployment));
  });
  return deployment.members.find(({ name }) => name === leader) ?? deployment.first;
}

/** Patroni reads them from its file only once, when the cluster is new. It writes nothing if they are the same. */
export function applySharedSettings(deployment: Deployment): Promise<void> {
  const { first, secrets } = deployment;
  const options = ["--request", "PATCH", "--data", JSON.stringify(sharedSettings(deployment)), "--config", "-"];
  const input = `user = "${PATRONI_API_USER}:${databasePassword(secrets, "patroni-api")}"\n`;
  // Patroni may still be finding a ZooKeeper server that has just restarted.
  return waitFor("Patroni to take its settings", PATRONI, async () => {
    const { code, stderr } = await first.remote.attempt(curl(first, "/config", ...options), { input });
    return code === 0 ? undefined : stderr;
  });
}

// psql quotes each variable where it is used.
const ENSURE_DATABASE = String.raw`
SELECT format('CREATE ROLE %I LOGIN', :'username') WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = :'username') \gexec
ALTER ROLE :"username" PASSWORD :'password';
SELECT format('CREATE DATABASE %I OWNER %I', :'database', :'username')
  WHERE NOT EXISTS (SELECT FROM pg_database WHERE datname = :'database') \gexec
ALTER DATABASE :"database" OWNER TO :"username";
REVOKE ALL ON DATABASE :"database" FROM PUBLIC;
`;

/** The script that psql reads on its standard input, where no password shows in a list of processes. */
export function databasesScript(logins: readonly Record<string, string>[]): string {
  const bytesOf = (text: string): string =>
    Array.from(new TextEncoder().encode(text), (byte) => `\\x${byte.toString(16).padStart(2, "0")}`).join("");
  return logins.map((login) =>
    Object.entries(login).map(([name, value]) => `\\set ${name} '${bytesOf(value)}'`).join("\n") + ENSURE_DATABASE
  ).join("");
}

export async function bringUpDatabase(deployment: Deployment): Promise<void> {
  const hosts = coordinatorsOf(deployment);
  await inParallel(hosts, ({ remote }) => enableUnits(remote, [PATRONI]));
  let leader = deployment.first;
  await bringUp(deployment, {
    hosts,
    units: () => [PATRONI],
    works: async (host) => (await host.remote.attempt(curl(host, "/health"))).code === 0,
    whole: async () => void (leader = await untilWhole(deployment)),
  });
  await applySharedSettings(deployment);
  const { port, credentials } = pvcConfig(deployment, leader).config.database.postgres;
  const psql = ["psql", "--no-psqlrc", "--quiet", "--port", String(port), "--set", "ON_ERROR_STOP=1"];
  const input = databasesScript(Object.values(credentials));
  await run(leader.remote, ["env", "--chdir=/", "runuser", "--user", "postgres", "--", ...psql], { input });
  await bringUpPowerDns(deployment);
  deployment.report(`PostgreSQL and PowerDNS serve on ${hosts.map(({ name }) => name).join(", ")}`);
}
