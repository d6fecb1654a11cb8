/** The real node daemons, on twins and a virtual clock. */

import assert from "node:assert/strict";
import type { Cluster } from "../../../src/cluster/cluster.ts";
import { addNetwork, removeNetwork } from "../../../src/cluster/network/networks.ts";
import { release } from "../../../src/cluster/network/reservations.ts";
import { sleep } from "../../../src/host/clock.ts";
import { LEASES, ONLY, PRIMARY, VM_STATUS } from "../../../src/store/collections.ts";
import { createApi } from "../../../src/roles/api/server/app.ts";
import { VirtualClock } from "../../twins/clock.ts";
import { TwinCluster } from "../../twins/cluster.ts";
import { World } from "../../twins/world.ts";
import { domainXml } from "../roles/api/api_rig.ts";

class Rig {
  readonly clock = new VirtualClock();
  readonly twins: TwinCluster;
  api!: Cluster;

  constructor(nodes: number) {
    this.twins = new TwinCluster(new World(this.clock), {
      nodes,
      configure: (c) => c.subsystem.enable_storage = false,
    });
  }

  on = (name: string) => this.twins.node(name).guestNetworking;
  primary = (): string => this.twins.stored(PRIMARY, ONLY)!.node;
  routers = (): string[] => this.twins.names.filter((name) => this.on(name).gateways.includes(100));
  stored = (): string[] => this.twins.allStored(LEASES).map(({ vni, address }) => `${vni} ${address}`).sort();
  lease = (n: number, address = `10.9.0.${n}`) => ({
    ...{ mac: `52:54:00:00:00:${n}`, address, hostname: null, clientId: null },
    expiresAtMs: this.clock.wallMs() + 3_600_000,
  });

  async post(path: string, params: Record<string, string>): Promise<void> {
    const request = new Request(`http://api.test/api/v1${path}?${new URLSearchParams(params)}`, { method: "POST" });
    const response = await createApi(this.api).fetch(request);
    assert.equal(response.status, 200, await response.text());
  }

  /** Calls `check` every 5 ms while `work` runs, and for a while after. */
  async throughout(work: Promise<unknown>, check: () => void): Promise<void> {
    let endMs = Infinity;
    const ended = work.finally(() => endMs = this.clock.monotonicMs() + 15_000);
    for (; this.clock.monotonicMs() < endMs; await sleep(this.clock, 5)) check();
    await ended;
  }

  async restart(name: string): Promise<void> {
    await this.twins.start(name, "node").stop();
    await sleep(this.clock, 1000);
    this.twins.start(name, "node");
    await sleep(this.clock, 1000);
  }
}

function keeperTest(rule: string, body: (rig: Rig) => Promise<void>, nodes = 3): void {
  Deno.test(rule, async () => {
    const rig = new Rig(nodes);
    await rig.clock.run((async () => {
      rig.api = await rig.twins.up();
      await addNetwork(rig.api, 100, "managed", { description: "office", ip4Network: "10.9.0.0/24", dhcp: true });
      await body(rig);
    })());
  });
}

for (const nodes of [1, 3]) {
  keeperTest(`restarting each of ${nodes} daemons never takes a bridge or the gateway away`, async (rig) => {
    const restarts = (async () => {
      for (const name of [...rig.twins.names, ...rig.twins.names]) await rig.restart(name);
    })();
    await rig.throughout(restarts, () => {
      assert.ok(rig.twins.names.every((name) => rig.on(name).bridges.has(100)));
      assert.notDeepEqual(rig.routers(), []);
    });
    assert.deepEqual(rig.routers(), [rig.primary()]);
  }, nodes);
}

keeperTest("a former primary lets go of the gateway as soon as its successor has it", async (rig) => {
  const former = rig.primary();
  await rig.post(`/node/${former}/coordinator-state`, { state: "secondary" });
  await sleep(rig.clock, 1000);
  assert.notEqual(rig.primary(), former);
  assert.deepEqual(rig.routers(), [rig.primary()]);
  assert.equal(rig.on(former).serving, undefined);
});

keeperTest("a primary that hangs loses the gateway, and its leases reach the next", async (rig) => {
  const former = rig.primary();
  rig.on(former).setLeases([rig.lease(10), rig.lease(11), rig.lease(12, "10.8.0.12")]);
  await sleep(rig.clock, 100);
  const { process } = rig.twins.start(former, "node");
  process.setMode("stopped");
  await sleep(rig.clock, 9000);
  assert.notEqual(rig.primary(), former);
  assert.deepEqual(rig.routers(), [rig.primary()]);
  assert.deepEqual(rig.on(rig.primary()).leases.map(({ address }) => address).sort(), ["10.9.0.10", "10.9.0.11"]);
  process.setMode("running");
  await rig.throughout(Promise.resolve(), () => assert.ok(!rig.routers().includes(former)));
  assert.deepEqual(rig.stored(), ["100 10.9.0.10", "100 10.9.0.11"]);
});

keeperTest("the records follow the DHCP server, but not through a rewrite of its file", async (rig) => {
  const server = rig.on(rig.primary());
  const show = async (leases: typeof server.leases, forMs: number): Promise<string[]> => {
    server.setLeases(leases);
    await sleep(rig.clock, forMs);
    return rig.stored();
  };
  const both = await show([rig.lease(10), rig.lease(11)], 100);
  assert.deepEqual(await show([], 100), both);
  assert.deepEqual(await show([rig.lease(10), rig.lease(12, "10.9.0.11")], 100), both);
  assert.deepEqual(await show([rig.lease(10)], 2500), ["100 10.9.0.10"]);
});

keeperTest("a removed lease or network is gone from the server too, and stays gone", async (rig) => {
  const server = rig.on(rig.primary());
  server.setLeases([rig.lease(10), rig.lease(11)]);
  await sleep(rig.clock, 100);
  await release(rig.api, "office", "10.9.0.10");
  assert.deepEqual(server.leases.map(({ address }) => address), ["10.9.0.11"]);
  await sleep(rig.clock, 70_000);
  assert.deepEqual(rig.stored(), ["100 10.9.0.11"]);
  await removeNetwork(rig.api, "office");
  await sleep(rig.clock, 100);
  assert.deepEqual([rig.stored(), server.leases, rig.routers(), [...server.bridges]], [[], [], [], []]);
});

keeperTest("a daemon that starts while ZooKeeper is out of reach removes no bridge", async (rig) => {
  await rig.twins.start("hv3", "node").stop();
  rig.twins.world.isolate("hv3");
  rig.twins.start("hv3", "node");
  await rig.throughout(Promise.resolve(), () => assert.ok(rig.on("hv3").bridges.has(100)));
});

keeperTest("after a boot, a VM waits for its bridge and does not fail", async (rig) => {
  await rig.post("/vm", { xml: domainXml("web") });
  await rig.post("/vm/web/state", { state: "start", wait: "true" });
  const { host } = rig.twins.node("hv1");
  host.powerOff();
  rig.on("hv1").delayMs = 5000;
  host.powerOn();
  const phases = new Set<string>();
  await rig.throughout(sleep(rig.clock, 20_000), () => {
    const { phase } = rig.twins.allStored(VM_STATUS)[0]!;
    phases.add(phase);
    assert.ok(rig.on("hv1").bridges.has(100) || phase === "stopped" || !phases.has("stopped"));
  });
  assert.ok(phases.has("stopped") && !phases.has("failed"), [...phases].join());
  assert.equal(rig.twins.allStored(VM_STATUS)[0]!.phase, "running");
}, 1);
