/** From a symptom to its fault, on real daemons and a virtual clock. */

import assert from "node:assert/strict";
import { acknowledgeFaults } from "../../../src/cluster/faults.ts";
import { setMaintenance } from "../../../src/cluster/maintenance.ts";
import type { Check, CheckResult } from "../../../src/host/checks/check.ts";
import type { Config } from "../../../src/model/config/config.ts";
import { nodeHealth } from "../../../src/policy/node_state.ts";
import { FAULTS, NODE_STATUS, ONLY, PRIMARY } from "../../../src/store/collections.ts";
import { VirtualClock } from "../../twins/clock.ts";
import { TwinCluster } from "../../twins/cluster.ts";
import { World } from "../../twins/world.ts";

const TWO_INTERVALS_MS = 30_000;

async function clusterWith(configure?: (config: Config) => void) {
  const clock = new VirtualClock();
  const twins = new TwinCluster(new World(clock), { configure, bootMs: () => 600_000 });
  const api = await clock.run(twins.up());
  const primary = twins.stored(PRIMARY, ONLY)!.node;
  /** Lets time pass, and returns each fault's delta, or "over". */
  const faultsAfter = async (durationMs = TWO_INTERVALS_MS) => {
    await clock.advance(durationMs);
    return Object.fromEntries(
      twins.allStored(FAULTS).map((f) => [f.id, f.resolvedAtMs === null ? f.healthDelta : "over"]),
    );
  };
  return { clock, twins, api, primary, other: primary === "hv2" ? "hv3" : "hv2", faultsAfter };
}

const checkWith = (name: string, result: CheckResult): Check => ({ name, run: () => Promise.resolve(result) });
const OSD_DOWN = { name: "OSD_DOWN", severity: "HEALTH_WARN", message: "1 osds down" };

Deno.test("Ceph's warnings, errors and OSDs that are out become faults, and are seen to end", async () => {
  const { twins, faultsAfter } = await clusterWith();
  twins.ceph.healthChecks = [OSD_DOWN, { ...OSD_DOWN, name: "OSD_FULL", severity: "HEALTH_ERR" }];
  twins.ceph.healthChecks.push({ ...OSD_DOWN, name: "HUSHED", muted: true });
  twins.ceph.osds.add("hv2", { id: 4, isStarted: false, in: false });
  assert.deepEqual(await faultsAfter(), { CEPH_WARN_OSD_DOWN: 10, CEPH_ERR_OSD_FULL: 50, CEPH_OSD_OUT_4: 50 });
  assert.match(twins.stored(FAULTS, "CEPH_WARN_OSD_DOWN")!.message, /1 osds down \(4 on hv2\).*journalctl/);
  twins.ceph.healthChecks = [];
  twins.ceph.osds.byId.delete(4);
  assert.deepEqual(Object.values(await faultsAfter()), ["over", "over", "over"]);
});

Deno.test("a warning that passes within an interval is no fault, and maintenance records none", async () => {
  const { clock, twins, api, faultsAfter } = await clusterWith();
  twins.ceph.healthChecks = [OSD_DOWN];
  twins.node("hv1").machine.current.load = 99;
  await clock.advance(12_000);
  twins.ceph.healthChecks = [];
  twins.node("hv1").machine.current.load = 1;
  assert.deepEqual(await faultsAfter(), {});
  await clock.run(setMaintenance(api, true));
  twins.ceph.healthChecks = [OSD_DOWN];
  assert.deepEqual(await faultsAfter(), {});
});

Deno.test("a fault is not called over by a primary that cannot see its cause", async () => {
  const { clock, twins, api, primary, other, faultsAfter } = await clusterWith();
  twins.ceph.healthChecks = [OSD_DOWN];
  twins.node(other).machine.current.load = 17;
  const expected = { CEPH_WARN_OSD_DOWN: 10, [`NODE_PLUGIN_LOAD_${other.toUpperCase()}`]: 25 };
  assert.deepEqual(await faultsAfter(40_000), expected);
  await clock.run(acknowledgeFaults(api));
  for (const name of [primary, other]) {
    await clock.run(twins.start(name, "node").stop());
    twins.start(name, "node");
  }
  assert.deepEqual(await faultsAfter(), expected);
  assert.ok(twins.allStored(FAULTS).every((fault) => fault.acknowledgedAtMs !== null));
  twins.ceph.stalled = "all";
  assert.deepEqual(await faultsAfter(45_000), { ...expected, CEPH_ERR_UNREACHABLE: 50 });
});

Deno.test("a check costs its node its delta and the cluster half, until it is removed", async () => {
  const { twins, faultsAfter } = await clusterWith((config) => config.monitoring.disabled_checks = ["off"]);
  const broken = { healthDelta: 15, message: "x".repeat(1e6), advice: "Do this" };
  twins.node("hv2").checks = ["mine", "off", "load", "kydb"].map((name) => checkWith(name, broken));
  assert.deepEqual(await faultsAfter(), { NODE_PLUGIN_MINE_HV2: 7 });
  assert.match(twins.stored(FAULTS, "NODE_PLUGIN_MINE_HV2")!.message, /^hv2: x{500}…\. Do this\.$/);
  assert.equal(nodeHealth(twins.stored(NODE_STATUS, "hv2")!), 85);
  twins.node("hv2").checks = [];
  assert.deepEqual(await faultsAfter(), { NODE_PLUGIN_MINE_HV2: "over" });
});

Deno.test("a check that hangs or throws is reported, and holds up no keepalive and no other check", async () => {
  const { twins, faultsAfter } = await clusterWith();
  let runs = 0;
  twins.node("hv2").checks = [
    { name: "hangs", run: () => (runs++, new Promise(() => {})) },
    { name: "throws", run: () => Promise.reject(new Error("no")) },
  ];
  assert.deepEqual(await faultsAfter(), { NODE_PLUGIN_THROWS_HV2: 5 });
  assert.deepEqual(await faultsAfter(330_000), { NODE_PLUGIN_THROWS_HV2: 5, NODE_PLUGIN_HANGS_HV2: 5 });
  assert.equal(runs, 1);
});

Deno.test("a dead node is a fault within two intervals, also where nothing is fenced", async () => {
  for (const intervals of [3, 0]) {
    const { twins, other, faultsAfter } = await clusterWith((c) => c.fencing.intervals.fence_intervals = intervals);
    twins.node(other).host.powerOff();
    assert.deepEqual(await faultsAfter(), { [`DEAD_NODE_${other.toUpperCase()}`]: 50 });
  }
});
