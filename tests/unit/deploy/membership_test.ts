import assert from "node:assert/strict";
import * as fc from "fast-check";
import { withClusterHosts } from "../../../src/deploy/services/etc_hosts.ts";
import {
  additionObjections,
  additionSteps,
  type Candidate,
  removalObjections,
  removalSteps,
  replacementObjections,
} from "../../../src/deploy/plan/membership.ts";
import { keepsQuorum, majorityOf, restartRounds, type ServerMode } from "../../../src/deploy/plan/quorum.ts";
import { newestSecrets, unfinishedChange, withJoined, withRemoved } from "../../../src/deploy/plan/roster.ts";
import { zookeeperFiles } from "../../../src/deploy/services/zookeeper.ts";
import { sampleInput, sampleSetup } from "./sample_cluster.ts";

const secretsOf = (coordinators: number) => sampleSetup(sampleInput(coordinators)).secrets;
const THREE = secretsOf(3);

/** One letter for each of hv1, hv2 and so on: `c` or `h` for its role, in capitals if it has joined. */
function nodes(letters: string): Candidate[] {
  return [...letters].map((letter, index) => (
    { name: `hv${index + 1}`, isCoordinator: /c/i.test(letter), hasJoined: /[CH]/.test(letter) }
  ));
}

const adding = (letters: string, names: string, secrets = THREE) =>
  additionObjections(secrets, nodes(letters), names.split(" ")).join("\n");

Deno.test("hypervisors join together, and then coordinators one by one", () => {
  const names = ["hv7", "hv6", "hv5", "hv4"];
  assert.equal(adding("CCCchch", names.join(" ")), "");
  assert.deepEqual(additionSteps(THREE, nodes("CCCchch"), names), [["hv5", "hv7"], ["hv4"], ["hv6"]]);
});

Deno.test("an interrupted addition finishes its coordinator before the next one joins", () => {
  const secrets = { ...withJoined(THREE, ["hv5"], ["hv5"]), change: { action: "add" as const, nodes: ["hv5"] } };
  assert.equal(adding("CCCcc", "hv4 hv5", secrets), "");
  assert.deepEqual(additionSteps(secrets, nodes("CCCcc"), ["hv4", "hv5"]), [["hv5"], ["hv4"]]);
  assert.match(adding("CCCcC", "hv4", secrets), /finish it first with "pvc node add FILE hv5"/);
  assert.deepEqual(unfinishedChange(secrets, { action: "remove", nodes: ["hv5"] }), []);
  assert.equal(unfinishedChange(secrets, { action: "remove", nodes: ["hv1"] }).length, 1);
});

Deno.test("bare hosts replace coordinators only while a majority has the data", () => {
  assert.equal(adding("CCc", "hv3"), "");
  assert.match(adding("Ccc", "hv2 hv3"), /Without hv2, hv3, no majority/);
  assert.equal(adding("CCCcc", "hv4 hv5", secretsOf(5)), "");
});

Deno.test("a bare host takes a member's name only once that member can run no VM", () => {
  const objections = (daemon_state: string, domains_count: number) =>
    replacementObjections([{
      name: "hv3",
      daemon_state,
      domains_count,
      coordinator_state: "secondary",
      domain_state: "ready",
    }], ["hv3", "hv4"]).length;
  assert.deepEqual([objections("run", 0), objections("dead", 1), objections("fenced", 0), objections("stop", 0)], [
    1,
    1,
    0,
    0,
  ]);
});

Deno.test("a command changes no node that it does not name", () => {
  assert.match(adding("CCChh", "hv4"), /^hv5 has not joined as a hypervisor/);
  assert.match(adding("CCCCh", "hv5"), /^hv4 has not joined as a coordinator/);
  assert.match(adding("CCHh", "hv4"), /^hv3 is a coordinator, and the file does not list it as one/);
  assert.match(adding("CCH", "hv3"), /remove it and add it again/);
  assert.match(adding("CCChh", "hv5", withRemoved(THREE, ["hv4"])), /^hv4 was removed/);
});

Deno.test("the last coordinator stays, and dead ones go only if the rest are a majority", () => {
  const removing = (names: string, areDead: boolean) =>
    removalObjections(THREE, nodes("CCC"), names.split(" "), areDead).join();
  assert.equal(removing("hv3", true), "");
  assert.equal(removing("hv2 hv3", false), "");
  assert.match(removing("hv2 hv3", true), /no majority/);
  assert.match(removing("hv1 hv2 hv3", false), /needs a coordinator/);
  assert.deepEqual(removalSteps(THREE, ["hv2", "hv3"], true), [["hv2", "hv3"]]);
  assert.deepEqual(removalSteps(withRemoved(THREE, ["hv3"]), ["hv2", "hv3"], false), [["hv3"], ["hv2"]]);
});

Deno.test("a ZooKeeper id stays with its server, and is never given out again", () => {
  const setup = sampleSetup();
  const secrets = withJoined(withRemoved(setup.secrets, ["hv2"]), ["hv2"], ["hv2"]);
  const [config] = zookeeperFiles({ ...setup, secrets }, setup.members[0]!);
  assert.deepEqual(String(config!.content).match(/^server[^:]*/gm), [
    "server.1=10.0.1.1",
    "server.3=10.0.1.3",
    "server.4=10.0.1.2",
  ]);
  assert.deepEqual(secrets.removed, []);
  assert.equal(newestSecrets([{ secrets: setup.secrets }, {}, { secrets }]), secrets);
});

Deno.test("the monitor of a former coordinator still resolves, for the VMs that name it", () => {
  const setup = sampleSetup();
  const hosts = withClusterHosts("", {
    ...setup,
    members: setup.members.slice(1),
    secrets: withRemoved(setup.secrets, ["hv1"]),
  });
  assert.deepEqual(hosts.match(/.*hv1.*/g), ["10.0.2.2 hv1.storage.local"]);
});

Deno.test("a majority is more than half", () => {
  assert.deepEqual([1, 2, 3, 4, 5].map(majorityOf), [1, 2, 2, 3, 3]);
  assert.equal(keepsQuorum(["a", "b"], ["b"]), false);
  assert.equal(keepsQuorum(["a"], ["b"]), true);
});

Deno.test("restarts keep a majority serving wherever one can be kept, and take the leader last", async () => {
  const server = fc.record({ serves: fc.boolean(), isStale: fc.boolean() });
  await fc.assert(fc.property(fc.array(server, { minLength: 1, maxLength: 6 }), fc.nat(), (drawn, pick) => {
    const servers = drawn.map(({ serves, isStale }, index) => {
      const mode: ServerMode = !serves ? undefined : index === pick % drawn.length ? "leader" : "follower";
      return { name: `hv${index}`, mode, isStale };
    });
    const rounds = restartRounds(servers);
    assert.deepEqual(rounds.flat().sort(), servers.filter(({ isStale }) => isStale).map(({ name }) => name));
    const serving = servers.filter(({ mode }) => mode).map(({ name }) => name);
    if (serving.length - 1 < majorityOf(servers.length)) return assert.ok(rounds.length <= 1);
    for (const round of rounds) {
      assert.ok(serving.filter((name) => !round.includes(name)).length >= majorityOf(servers.length));
    }
    const leader = servers.find(({ mode, isStale }) => mode === "leader" && isStale);
    if (leader) assert.deepEqual(rounds.at(-1), [leader.name]);
  }));
});
