/** Any one record may be damaged. The cluster goes on, on the safe side, and says which record it is. */

import assert from "node:assert/strict";
import { repairRecord } from "../../src/cluster/damaged_records.ts";
import { inventoryOf } from "../../src/cluster/inventory.ts";
import { addNetwork } from "../../src/cluster/network/networks.ts";
import { type Collection, pathOf } from "../../src/store/collection.ts";
import * as records from "../../src/store/collections.ts";
import { type Command, issue, populate, uuidOf } from "./commands.ts";
import { inject } from "./faults.ts";
import { outcomeOf } from "./run.ts";
import { Simulation } from "./simulation.ts";

const { ACLS, DAEMON_LAYOUT, FAULTS, NODES, ONLY, VM_STATUS, VMS } = records;

/** vm1 on hv1, vm2 and vm4 on hv2, and vm3 on hv3. hv1 is primary. */
class Damage {
  readonly cluster;

  constructor(readonly simulation: Simulation) {
    this.cluster = simulation.cluster;
  }

  async begin(): Promise<void> {
    const nodes = ["hv1", "hv2", "hv3", "hv2"];
    await populate(this.simulation, nodes.map((node, index) => ({ vm: `vm${index + 1}`, node })));
    await this.ask({ kind: "primary", node: "hv1" });
    for (const [index, node] of nodes.entries()) await this.untilRuns(`vm${index + 1}`, node);
    await this.wait(3);
  }

  wait(seconds: number): Promise<void> {
    return this.simulation.clock.advance(seconds * 1000);
  }

  ask(command: Command): Promise<boolean> {
    return this.simulation.clock.run(issue(this.simulation, "hv1", command));
  }

  repair(name: string, options = {}): Promise<unknown> {
    return this.simulation.clock.run(repairRecord(this.cluster.api("hv1"), name, options));
  }

  dataOf(collection: Collection, key: string): string | undefined {
    return this.cluster.zooKeeper.tree.nodes.get(pathOf(collection, key))?.data;
  }

  /** Written twice at once, no process knows what the record held last, as none does after a restart. */
  damage(collection: Collection, key: string, { forgotten = false, data = '{"format":1,"value":{"no' } = {}): void {
    const path = pathOf(collection, key);
    const set = { op: "set", path, data, version: -1 } as const;
    const isThere = this.dataOf(collection, key) !== undefined;
    const ops = !isThere ? [{ op: "create", path, data } as const] : forgotten ? [set, set] : [set];
    this.cluster.zooKeeper.commit(ops, 0, null);
  }

  copiesOf(vm: string) {
    return this.cluster.hypervisors.qemus().filter(({ name }) => name === vm);
  }

  untilRuns(vm: string, ...nodes: string[]): Promise<void> {
    const runs = () =>
      this.copiesOf(vm).some(({ state, brokenBy, host }) =>
        state === "running" && !brokenBy && nodes.includes(host.name)
      );
    return this.simulation.require(() => runs() ? undefined : `${vm} does not run on ${nodes.join(" or ")}`, 45_000);
  }

  async faultAbout(name: string): Promise<string> {
    const find = () => this.cluster.api("hv1").store.list(FAULTS).find(({ message }) => message.includes(` ${name} `));
    await this.simulation.require(() => find() ? undefined : `no fault names ${name}`, 15_000);
    return find()!.message;
  }

  kill(node: string): () => void {
    return inject(this.cluster, { kind: "power cut", nodes: [node], bmc: "dead" });
  }
}

function damageTest(rule: string, run: (test: Damage) => Promise<void>): void {
  Deno.test(rule, async () => {
    const { problem, history } = await outcomeOf(new Simulation(1, {}), async (simulation) => {
      const test = new Damage(simulation);
      await test.begin();
      await run(test);
    });
    if (problem !== undefined) assert.fail(`${history().slice(-60).join("\n")}\n${problem}`);
  });
}

/** For each collection, the records that fencing, recovery and a flush read. Any other gets a record of its own. */
const KEYS: Record<string, string[]> = {
  ...Object.fromEntries(["settings", "level", "election", "primary"].map((name) => [name, [ONLY]])),
  ...Object.fromEntries(["nodes", "node-status"].map((name) => [name, ["hv1", "hv2", "hv3"]])),
  ...Object.fromEntries(["members", "workers", "network-status", "sriov-status"].map((name) => [name, ["hv1", "hv3"]])),
  "vms": [uuidOf("vm4")],
  "vm-status": [uuidOf("vm2"), uuidOf("vm3")],
  "faults": ["DEAD_NODE_HV2"],
};

for (const collection of DAEMON_LAYOUT.cached) {
  for (const key of KEYS[collection.name] ?? ["other"]) {
    for (const forgotten of collection.name in KEYS ? [false, true] : [true]) {
      const name = `${collection.name}/${key}`;
      damageTest(
        `with ${name} damaged${forgotten ? " and forgotten" : ""}, VMs are recovered and flushed`,
        async (test) => {
          const [before] = test.copiesOf("vm3");
          test.damage(collection, key, { forgotten });
          // Only the node itself knows its addresses.
          if (name === "nodes/hv2" && forgotten) await test.wait(3);
          const mend = test.kill("hv2");
          await test.untilRuns("vm2", "hv1", "hv3");
          if (collection !== VMS || !forgotten) await test.untilRuns("vm4", "hv1", "hv3");
          await test.faultAbout(name);
          assert.deepEqual(test.copiesOf("vm3"), [before]);

          mend();
          await test.simulation.require(
            () => test.cluster.stored(NODES, "hv2")?.fence ? "hv2 is fenced" : undefined,
            60_000,
          );
          assert.ok(await test.ask({ kind: "ready", node: "hv2" }));
          assert.ok(await test.ask({ kind: "ready", node: "hv3" }));
          await test.untilRuns("vm2", "hv2");
          assert.ok(await test.ask({ kind: "flush", node: "hv3" }));
          await test.untilRuns("vm3", "hv1", "hv2");
        },
      );
    }
  }
}

damageTest("a VM's damaged record is put back as it was", async (test) => {
  const before = test.dataOf(VMS, uuidOf("vm2"));
  test.damage(VMS, uuidOf("vm2"));
  assert.match(await test.faultAbout(`vms/${uuidOf("vm2")}`), /has been written anew/);
  assert.deepEqual(JSON.parse(test.dataOf(VMS, uuidOf("vm2"))!), JSON.parse(before!));
});

damageTest("a VM whose status is damaged stays with its silent node until that is fenced", async (test) => {
  await test.ask({ kind: "stop", vm: "vm2" });
  await test.ask({ kind: "maintenance", on: true });
  await test.wait(3);
  test.kill("hv2");
  await test.wait(10);
  test.damage(VM_STATUS, uuidOf("vm2"));
  await test.wait(1);
  assert.equal(await test.ask({ kind: "move", vm: "vm2", node: "hv3" }), false);
  await test.ask({ kind: "start", vm: "vm2" });
  await test.wait(30);
  assert.deepEqual(test.copiesOf("vm2"), []);
  await test.ask({ kind: "fence", node: "hv2" });
  await test.untilRuns("vm2", "hv1", "hv3");
});

damageTest("the owner corrects a status from what it sees", async (test) => {
  await test.ask({ kind: "stop", vm: "vm4" });
  await test.ask({ kind: "modify", vm: "vm2", volume: "next" });
  await test.wait(3);
  for (const vm of ["vm2", "vm4"]) test.damage(VM_STATUS, uuidOf(vm), { forgotten: true });
  await test.wait(3);
  const [running, stopped] = ["vm2", "vm4"].map((vm) => test.cluster.stored(VM_STATUS, uuidOf(vm))!);
  assert.deepEqual([running.phase, running.reason, running.boot?.footprint.volumes], ["running", null, ["vms/vm2"]]);
  assert.equal(stopped.phase, "stopped");
});

for (const phase of ["begin", "copy", "switch", "finish", "confirm"]) {
  damageTest(`a guest lives through the loss of its status at "${phase}" of a migration`, async (test) => {
    const [{ boot }] = test.copiesOf("vm2");
    let isDamaged = false;
    test.simulation.onNote.push((_, what) => {
      if (isDamaged || !what.endsWith(`vm2 to hv3: ${phase}`)) return;
      test.damage(VM_STATUS, uuidOf("vm2"), { forgotten: isDamaged = true });
    });
    await test.ask({ kind: "migrate", vm: "vm2", node: "hv3" });
    await test.wait(30);
    assert.ok(isDamaged);
    assert.deepEqual(test.copiesOf("vm2").map((copy) => [copy.boot, copy.host.name]), [[boot, "hv3"]]);
    assert.equal(test.cluster.stored(VMS, uuidOf("vm2"))?.owner, "hv3");
  });
}

damageTest("a VM whose record is lost keeps its volume and its memory, until the record is removed", async (test) => {
  const name = `vms/${uuidOf("vm2")}`;
  await test.ask({ kind: "define", vm: "vm5", volume: "vm2", node: "hv3" });
  test.damage(VMS, uuidOf("vm2"), { forgotten: true });
  assert.match(await test.faultAbout(name), new RegExp(`pvc cluster repair-record ${name}`));
  const { config, store } = test.cluster.api("hv1");
  assert.equal(inventoryOf(config, store).guests.filter(({ node, active }) => node === "hv2" && active).length, 2);
  await test.ask({ kind: "start", vm: "vm5" });
  await test.wait(10);
  assert.deepEqual(test.copiesOf("vm5"), []);

  await assert.rejects(test.repair(name), /still runs on hv2/);
  test.cluster.hypervisors.on("hv2").crash(uuidOf("vm2"));
  await test.simulation.acknowledgements.track(uuidOf("vm2"), { exists: false }, () => test.repair(name));
  assert.deepEqual([VMS, VM_STATUS].map((one) => test.dataOf(one, uuidOf("vm2"))), [undefined, undefined]);
  await test.untilRuns("vm5", "hv3");
});

damageTest("a fenced node destroys its copy of a VM whose record is lost", async (test) => {
  test.damage(VMS, uuidOf("vm2"), { forgotten: true });
  inject(test.cluster, { kind: "bmc", node: "hv2", bmc: "dead" });
  await test.ask({ kind: "fence", node: "hv2" });
  await test.wait(30);
  assert.deepEqual([test.cluster.stored(NODES, "hv2")?.liftedFence?.id, test.copiesOf("vm2")], [1, []]);
});

damageTest("the VMs of a dead node whose record is lost are recovered once the admin vouches for it", async (test) => {
  const mend = test.kill("hv2");
  test.damage(NODES, "hv2", { forgotten: true });
  assert.match(await test.faultAbout("nodes/hv2"), /pvc cluster repair-record nodes\/hv2/);
  await test.wait(30);
  assert.deepEqual(test.copiesOf("vm2"), []);
  await assert.rejects(test.repair("nodes/hv2"), /cannot be fenced/);
  await test.repair("nodes/hv2", { force: true });
  await test.untilRuns("vm2", "hv1", "hv3");
  mend();
  await test.wait(60);
  const { fence, storageAddresses } = test.cluster.stored(NODES, "hv2")!;
  assert.deepEqual([fence, storageAddresses], [null, ["10.0.2.2"]]);
});

damageTest("a network whose ACL is lost is closed, and no other is touched", async (test) => {
  const api = test.cluster.api("hv1");
  for (const vni of [1, 2]) {
    const settings = { description: `net${vni}`, ip4Network: `10.9.${vni}.0/24` };
    await test.simulation.clock.run(addNetwork(api, vni, "managed", settings));
  }
  test.damage(ACLS, "1", { forgotten: true });
  await test.faultAbout("acls/1");
  const problems = () =>
    Object.values(test.cluster.stored(records.NETWORK_STATUS, "hv2")!.networks).map((one) => one.problem);
  assert.deepEqual(problems(), ["nothing is routed, since its ACL cannot be read", null]);
  await test.repair("acls/1");
  await test.wait(3);
  assert.deepEqual(problems(), [null, null]);
});

damageTest("a record that is whole, or of a later release, is not repaired", async (test) => {
  const data = JSON.stringify({ format: VM_STATUS.format + 1, value: {} });
  test.damage(VM_STATUS, uuidOf("vm2"), { data });
  await test.wait(10);
  for (const name of [`vm-status/${uuidOf("vm2")}`, "nodes/hv1", "nonsense"]) {
    await assert.rejects(test.repair(name, { force: true }), /no damaged record/);
  }
  assert.equal(test.dataOf(VM_STATUS, uuidOf("vm2")), data);
});
