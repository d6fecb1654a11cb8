/** Gives a running ZooKeeper ensemble a new list of servers, by restarts in the order that `quorum.ts` names. */

import { coordinatorsOf, type Deployment, type Host } from "../plan/member.ts";
import { restartRounds } from "../plan/quorum.ts";
import { run } from "../ssh/remote.ts";
import { enableUnits, restartUnits, startUnits } from "../ssh/units.ts";
import { inParallel, waitFor } from "../ssh/waiting.ts";
import { serverMode, untilServing, ZOOKEEPER } from "./zookeeper.ts";

/** A server with the new list does not follow a leader that is not on it. */
async function takeLeadFrom(deployment: Deployment, leaver: Host, staying: readonly Host[]): Promise<void> {
  if (await serverMode(deployment, leaver) !== "leader") return;
  await run(leaver.remote, ["systemctl", "stop", ZOOKEEPER]);
  await untilServing(deployment, staying);
  await run(leaver.remote, ["systemctl", "start", ZOOKEEPER]);
  await untilServing(deployment, [leaver]);
}

/** The deployment's hosts have their new files. `leaver` keeps its vote until the others no longer count on it. */
export async function reshapeEnsemble(deployment: Deployment, leaver?: Host): Promise<void> {
  const hosts = coordinatorsOf(deployment);
  const stale = await inParallel(hosts, async (host) => {
    await enableUnits(host.remote, [ZOOKEEPER]);
    return (await startUnits(host, [ZOOKEEPER])).length > 0;
  });
  const isUntouched = hosts.every((host, index) => stale[index] || !host.record.joined);
  if (leaver && hosts.length >= 3 && isUntouched) await takeLeadFrom(deployment, leaver, hosts);
  const modes = () => inParallel(hosts, (host) => serverMode(deployment, host));
  if (hosts.length >= 3) {
    // A new server copies the data first. If that is held up by an interrupted run, the restarts are the cure.
    const isEarly = async () => (await modes()).includes(undefined) ? "a server does not serve" : undefined;
    await waitFor("ZooKeeper", ZOOKEEPER, isEarly, 60_000).catch((error) => isUntouched && Promise.reject(error));
  }
  const servers = (await modes()).map((mode, index) => ({ name: hosts[index]!.name, mode, isStale: stale[index]! }));
  const rounds = restartRounds(servers);
  for (const [index, round] of rounds.entries()) {
    const restarting = hosts.filter(({ name }) => round.includes(name));
    await inParallel(restarting, (host) => restartUnits(deployment, host, [ZOOKEEPER]));
    // If the new server is elected, those with the old list cannot follow it until their own restart.
    const later = rounds.slice(index + 1).flat();
    await untilServing(deployment, hosts.filter(({ name }) => !later.includes(name)));
  }
}
