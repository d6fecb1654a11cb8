import assert from "node:assert/strict";
import type { NodeState } from "../../../src/deploy/steps/api_calls.ts";
import { type Allowances, type CephHealth, type Health, healthObstacles } from "../../../src/deploy/plan/gate.ts";
import { flushObjections, rebootObjections, upgradeOrder } from "../../../src/deploy/plan/upgrade.ts";
import { sampleInput, sampleSetup } from "./sample_cluster.ts";

const NAMES = ["hv1", "hv2", "hv3"];

function obstaclesAfter(
  change: (health: Health & { ceph: CephHealth; nodes: NodeState[] }) => unknown,
  allowed?: Allowances,
): string {
  const health = {
    zookeeper: { hv1: "leader", hv2: "follower", hv3: "follower" } as Health["zookeeper"],
    ceph: { absentMonitors: [], downOsds: [], groupStates: ["active+clean", "active+clean+scrubbing+deep"] },
    database: undefined,
    nodes: NAMES.map((name) => (
      {
        name,
        daemon_state: "run",
        coordinator_state: name === "hv1" ? "primary" : "secondary",
        domain_state: "ready",
        domains_count: 0,
      }
    )),
  };
  change(health);
  return healthObstacles(health, NAMES.filter((name) => !allowed?.absent?.includes(name)), allowed).join("; ");
}

Deno.test("the gate opens for a whole cluster, also while it scrubs or has a flushed node", () => {
  assert.equal(obstaclesAfter(({ nodes }) => nodes[1]!.domain_state = "flushed"), "");
});

Deno.test("each part that is not whole closes the gate, and is named", () => {
  const cases: [Parameters<typeof obstaclesAfter>[0], string][] = [
    [({ zookeeper }) => zookeeper.hv2 = undefined, "ZooKeeper does not serve on hv2"],
    [({ ceph }) => ceph.absentMonitors = ["hv3"], "Ceph's monitor on hv3 is out of the quorum"],
    [({ ceph }) => ceph.downOsds = [4], "osd.4 is down"],
    [({ ceph }) => ceph.groupStates.push("active+recovering"), "placement groups are active+recovering"],
    [({ ceph }) => ceph.groupStates.push("stale+active+clean"), "placement groups are stale+active+clean"],
    [({ ceph }) => ceph.groupStates = ["active+clean+inconsistent"], "placement groups are active+clean+inconsistent"],
    [({ ceph }) => ceph.groupStates = [], "Ceph reports no placement groups"],
    [(health) => Object.assign(health, { ceph: "timed out" }), "Ceph does not answer: timed out"],
    [(health) => health.database = "there is no leader", "PostgreSQL: there is no leader"],
    [({ nodes }) => nodes[2]!.daemon_state = "fenced", "hv3 is fenced"],
    [({ nodes }) => nodes[2]!.domain_state = "unflush", "hv3 is moving VMs"],
    [({ nodes }) => nodes.pop(), "hv3 is not registered"],
    [({ nodes }) => nodes.push({ ...nodes[1]!, name: "hv9" }), "hv9 is in the cluster, and not in the cluster file"],
    [({ nodes }) => nodes[0]!.coordinator_state = "relinquish", "there is no primary"],
  ];
  for (const [change, obstacle] of cases) assert.equal(obstaclesAfter(change), obstacle);
});

Deno.test("a dead node may be replaced while its copies are missing, but not while another part is down too", () => {
  const dead: Parameters<typeof obstaclesAfter>[0] = ({ zookeeper, ceph, nodes }) => {
    delete zookeeper.hv3;
    Object.assign(ceph, { absentMonitors: ["hv3"], downOsds: [2], groupStates: ["active+undersized+degraded"] });
    nodes[2]!.daemon_state = "fenced";
  };
  const absent = ["hv3"];
  assert.equal(obstaclesAfter(dead, { absent }), "");
  assert.match(obstaclesAfter((health) => [dead(health), health.ceph.absentMonitors.push("hv2")], { absent }), /hv2/);
  assert.match(
    obstaclesAfter((health) => [dead(health), health.ceph.groupStates.push("peered")], { absent }),
    /peered/,
  );
});

Deno.test("a node that is to leave counts as the primary only while it runs", () => {
  const absent = ["hv1"];
  assert.equal(obstaclesAfter(() => {}, { absent }), "");
  assert.equal(obstaclesAfter(({ nodes }) => nodes[0]!.daemon_state = "dead", { absent }), "there is no primary");
});

Deno.test("coordinators go before hypervisors, the primary last of them, and a half-done node first of all", () => {
  const { members } = sampleSetup(sampleInput(3, 2));
  const order = (name?: string) =>
    upgradeOrder(members.toReversed(), "hv2", { current: name ? { name, wasReady: true } : undefined }).map((node) =>
      node.name
    ).join(" ");
  assert.equal(order(), "hv3 hv1 hv2 hv5 hv4");
  assert.equal(order("hv4"), "hv4 hv3 hv1 hv2 hv5");
});

Deno.test("a node is not flushed if that would stop a running VM", () => {
  const moves = [{ vm: "web", running: true }, { vm: "gpu", running: true }, { vm: "off", running: false }];
  const stranded = [{ vm: "big", running: true, reason: "no room" }, { vm: "old", running: false, reason: "no room" }];
  assert.deepEqual(flushObjections({ moves, stranded }, ["gpu", "off"]).map((line) => line.split('"')[1]), [
    "big",
    "gpu",
  ]);
  assert.deepEqual(flushObjections({ moves, stranded: [] }, []), []);
});

Deno.test("a coordinator that the quorum needs reboots only when no VM runs", () => {
  assert.deepEqual(rebootObjections("hv1", NAMES, 5), []);
  assert.deepEqual(rebootObjections("hv2", ["hv1"], 5), []);
  assert.deepEqual(rebootObjections("hv1", ["hv1"], 0), []);
  assert.match(rebootObjections("hv1", ["hv1", "hv2"], 1).join(), /no quorum without hv1/);
});
