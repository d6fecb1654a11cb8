/** Interrupts a job before and after each of its calls to Ceph, on the real workers. */

import assert from "node:assert/strict";
import type { Cluster } from "../../../src/cluster/cluster.ts";
import { submitProvisioning } from "../../../src/cluster/provisioner/create.ts";
import { cancelTask, untilTaskSucceeds } from "../../../src/cluster/task/tasks.ts";
import { setVmPower } from "../../../src/cluster/vm/power.ts";
import { removeVm } from "../../../src/cluster/vm/remove.ts";
import { VMS } from "../../../src/store/collections.ts";
import type { Storage } from "../../twins/ceph/storage.ts";
import { VirtualClock } from "../../twins/clock.ts";
import { TwinCluster } from "../../twins/cluster.ts";
import { World } from "../../twins/world.ts";
import { addProfile, contentsOf, jobsOf } from "./provisioner_rig.ts";

type Step = (call: string, args: unknown[], id: string) => unknown;

interface Rig {
  twins: TwinCluster;
  cluster: Cluster;
  storage: Storage;
  /** Resolves to the job's closing message, however it ends. */
  create(step?: Step): Promise<string>;
  contents(): string[];
}

const WHOLE = ["vms/golden", "vms/web3_sda", "vms/web3_seed", "vms/web3_vdb", "web3 start"];
const REQUEST = { vm_name: "web3", profile_name: "small", define_vm: true, start_vm: true };

function undoTest(rule: string, body: (rig: Rig) => Promise<void>): void {
  Deno.test(rule, async () => {
    const clock = new VirtualClock();
    let onStep: Step | undefined;
    const running = () => jobsOf(cluster).find(({ state }) => state === "running");
    const twins = new TwinCluster(new World(clock), { nodes: 1 });
    const { storage } = twins.ceph;
    twins.ceph.onCall = (call, args) => onStep && running() && onStep(call, args, running()!.id);
    const cluster: Cluster = await clock.run(twins.up());
    await clock.run(addProfile(cluster, storage));
    const create: Rig["create"] = async (step) => {
      onStep = step;
      const { id } = await submitProvisioning(cluster, REQUEST, { args: [], requestedBy: "test" });
      const message = await untilTaskSucceeds(cluster, id).then(({ status }) => status, ({ message }) => message);
      await cluster.store.catchUp();
      return message;
    };
    await clock.run(body({ twins, cluster, storage, create, contents: () => contentsOf(cluster, storage) }));
  });
}

function killWorker(twins: TwinCluster): Promise<never> {
  twins.start("hv1", "worker").process.kill();
  twins.start("hv1", "worker");
  return new Promise(() => {});
}

const INTERRUPTIONS: Record<string, [RegExp, (rig: Rig, id: string) => unknown]> = {
  "a cancel": [/^Cancelled$/, ({ cluster }, id) => cancelTask(cluster, id)],
  "a killed worker": [/worker stopped/, ({ twins }) => killWorker(twins)],
  "an error from Ceph": [/^Ceph broke$/, () => Promise.reject(new Error("Ceph broke"))],
};

for (const [what, [expected, interrupt]] of Object.entries(INTERRUPTIONS)) {
  undoTest(`${what} at any step leaves nothing behind`, async (rig) => {
    for (let at = 1;; at++) {
      let steps = 0;
      const message = await rig.create((_call, _args, id) => ++steps === at && interrupt(rig, id));
      if (steps < at) {
        assert.ok(at > 20, `The job had only ${steps} steps`);
        return assert.deepEqual(rig.contents(), WHOLE);
      }
      assert.match(message, expected, `step ${at}: ${message}`);
      assert.deepEqual(rig.contents(), ["vms/golden"], `step ${at}`);
    }
  });
}

undoTest("a volume that somebody else makes under the same name is not removed", async (rig) => {
  const message = await rig.create((call, args) => {
    if (call === "before rename" && args[2] === "web3_vdb") rig.storage.add("vms/web3_vdb", 512, 9);
  });
  assert.match(message, /Cannot rename .*: File exists/);
  assert.deepEqual(rig.contents(), ["vms/golden", "vms/web3_vdb"]);
  assert.equal(rig.storage.read("vms/web3_vdb")[0], 9);
});

undoTest("a worker that dies while it undoes leaves the rest to the next", async (rig) => {
  const deaths = new Set(["after rename web3_vdb", "after remove web3_sda"]);
  await rig.create((call, args) => deaths.delete(`${call} ${args.at(-1)}`) && killWorker(rig.twins));
  assert.deepEqual([deaths.size, rig.contents()], [0, ["vms/golden"]]);
});

undoTest("a VM that is half made can be neither started nor removed, nor made twice", async (rig) => {
  const { cluster } = rig;
  let refusals: string[] = [];
  await rig.create(async (call, args) => {
    if (call !== "before info" || args[1] !== "web3_vdb" || !rig.storage.find("vms/web3_sda")) return;
    const attempts = await Promise.allSettled([
      setVmPower(cluster, "web3", "start", { force: true }),
      removeVm(cluster, "web3", { deleteVolumes: true, requestedBy: "test" }),
      submitProvisioning(cluster, REQUEST, { args: [], requestedBy: "test" }),
    ]);
    refusals = attempts.map((attempt) => attempt.status === "rejected" ? attempt.reason.message : "done");
  });
  assert.match(refusals.join("\n"), /^Cannot start.*is working on VM.*\nCannot remove.*is working.*\n.*already exists/);
  assert.deepEqual(rig.contents(), WHOLE);
});

undoTest("once a VM is told to start, neither a cancel nor the worker's death removes it", async (rig) => {
  const { cluster, twins } = rig;
  const message = rig.create();
  await cluster.store.waitFor(() => cluster.store.list(VMS)[0]?.wanted === "start" || undefined, { timeoutMs: 60_000 });
  void killWorker(twins);
  await assert.rejects(cancelTask(cluster, jobsOf(cluster)[0]!.id), /too late/);
  assert.equal(await message, 'Created VM "web3" from the profile "small".');
  assert.deepEqual(rig.contents(), WHOLE);
});

undoTest("a VM that libvirt will not start is removed, and the job says why", async (rig) => {
  rig.twins.hypervisors.on("hv1").refusesStart = "no such machine type";
  assert.match(await rig.create(), /no such machine type/);
  assert.deepEqual(rig.contents(), ["vms/golden"]);
});
