/** Asks ZooKeeper, Ceph, Patroni and the API how they are, and waits until they are well. */

import { messageOf } from "../../model/refusal.ts";
import { apiOf } from "./api_calls.ts";
import { databaseObstacle } from "../services/database.ts";
import { cephCommand } from "../services/external_ceph.ts";
import { type Allowances, type CephHealth, type Health, healthObstacles } from "../plan/gate.ts";
import { coordinatorsOf, type Deployment } from "../plan/member.ts";
import { run } from "../ssh/remote.ts";
import { waitFor } from "../ssh/waiting.ts";
import { serverMode } from "../services/zookeeper.ts";

export async function askCeph<Answer>(deployment: Deployment, ...question: string[]): Promise<Answer> {
  return JSON.parse(await run(deployment.first.remote, [...cephCommand(deployment), ...question, "-f", "json"]));
}

async function cephHealth(deployment: Deployment): Promise<CephHealth> {
  const [{ monmap, quorum_names }, { osds }, { pgmap }] = await Promise.all([
    askCeph<{ monmap: { mons: { name: string }[] }; quorum_names: string[] }>(deployment, "quorum_status"),
    askCeph<{ osds: { osd: number; up: 0 | 1; in: 0 | 1 }[] }>(deployment, "osd", "dump"),
    askCeph<{ pgmap: { pgs_by_state?: { state_name: string }[] } }>(deployment, "status"),
  ]);
  return {
    absentMonitors: monmap.mons.map(({ name }) => name).filter((name) => !quorum_names.includes(name)),
    downOsds: osds.filter((osd) => osd.in && !osd.up).map(({ osd }) => osd),
    groupStates: pgmap.pgs_by_state?.map(({ state_name }) => state_name) ?? [],
  };
}

async function readHealth(deployment: Deployment): Promise<Health> {
  const modes = coordinatorsOf(deployment).map(async (host) => [host.name, await serverMode(deployment, host)]);
  const [zookeeper, ceph, database, nodes] = await Promise.all([
    Promise.all(modes).then(Object.fromEntries),
    cephHealth(deployment).catch(messageOf),
    databaseObstacle(deployment),
    apiOf(deployment).list("node.list").catch(messageOf),
  ]);
  return { zookeeper, ceph, database, nodes };
}

/** Every member of the deployment has to be well. */
export async function untilHealthy(deployment: Deployment, patienceMs: number, allowed?: Allowances): Promise<void> {
  const expected = deployment.members.map(({ name }) => name);
  let said: string | undefined;
  await waitFor("the cluster to be healthy", undefined, async () => {
    const obstacle = healthObstacles(await readHealth(deployment), expected, allowed).join("; ") || undefined;
    if (obstacle && obstacle !== said) deployment.report(`Waiting: ${said = obstacle}`);
    return obstacle;
  }, patienceMs);
}
