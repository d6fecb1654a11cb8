import assert from "node:assert/strict";
import { parse } from "yaml";
import { patroniObstacle } from "../../../src/deploy/services/database.ts";
import { patroniFiles } from "../../../src/deploy/services/patroni_config.ts";
import { powerDnsFiles } from "../../../src/deploy/services/powerdns.ts";
import { patroniProblem } from "../../../src/host/postgres/probe.ts";
import { sampleInput, sampleSetup } from "./sample_cluster.ts";

Deno.test("a write waits for a majority of the coordinators, and a lone one waits for nobody", () => {
  const copies = [1, 3, 5].map((coordinators) => {
    const setup = sampleSetup(sampleInput(coordinators));
    const { dcs } = parse(String(patroniFiles(setup, setup.members[0]!)[0]!.content)).bootstrap;
    assert.equal(dcs.synchronous_mode_strict, dcs.synchronous_mode);
    assert.ok(dcs.loop_wait + 2 * dcs.retry_timeout <= dcs.ttl, "A leader must step down before its key runs out");
    return 1 + (dcs.synchronous_mode ? dcs.synchronous_node_count : 0);
  });
  assert.deepEqual(copies, [1, 2, 3]);
});

Deno.test("the database's files are on coordinators only, hide their passwords, and hold none of the cluster's", () => {
  const setup = sampleSetup(sampleInput(3, 1));
  const filesOf = (index: number) =>
    [patroniFiles, powerDnsFiles].flatMap((render) => render(setup, setup.members[index]!));
  assert.deepEqual(filesOf(3), []);
  assert.deepEqual(filesOf(0).filter(({ content }) => /[0-9a-f]{48}/.test(String(content))).map(({ mode }) => mode), [
    "640",
    "640",
  ]);
  for (const { path, content } of filesOf(0)) assert.doesNotMatch(String(content), /SECRET/, path);
});

Deno.test("the next server restarts only when all follow one leader, and enough of them synchronously", () => {
  const leader = { name: "hv1", role: "leader", state: "running", timeline: 2 };
  const standby = { ...leader, name: "hv2", role: "sync_standby" };
  const obstacle = (...members: typeof leader[]) => patroniObstacle(members, ["hv1", "hv2"], 1);
  assert.equal(obstacle(leader, standby), undefined);
  assert.match(obstacle(standby)!, /no leader/);
  assert.match(obstacle(leader)!, /hv2 is not there/);
  assert.match(obstacle(leader, { ...standby, timeline: 1 })!, /hv2 does not follow/);
  assert.match(obstacle(leader, { ...standby, role: "replica" })!, /0 of 1/);
});

Deno.test("the probe objects to a stopped server, a missing leader, and a leader whose writes wait", () => {
  const leader = { state: "running", role: "master" };
  assert.equal(patroniProblem(leader, 1), null);
  assert.equal(patroniProblem({ ...leader, replication: [{ sync_state: "sync" }] }, 3), null);
  assert.equal(patroniProblem({ ...leader, role: "replica" }, 3), null);
  assert.match(patroniProblem({ ...leader, replication: [{ sync_state: "async" }] }, 3)!, /writes wait/);
  assert.match(patroniProblem({ ...leader, role: "replica", cluster_unlocked: true }, 3)!, /no leader/);
  assert.match(patroniProblem({ state: "stopped" }, 3)!, /stopped/);
});
