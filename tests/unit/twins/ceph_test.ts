/** What the twin of Ceph does where the real one depends on luck or takes long, so that no contract can show it. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import type { Ceph } from "../../../src/host/ceph/ceph.ts";
import { sleep } from "../../../src/host/clock.ts";
import { CephTwin } from "../../twins/ceph/ceph.ts";
import { BLOCK_BYTES, Content } from "../../twins/ceph/content.ts";
import { VirtualClock } from "../../twins/clock.ts";
import { HypervisorTwins } from "../../twins/hypervisor/hypervisor.ts";
import { World } from "../../twins/world.ts";
import { diskXml } from "../backup/site.ts";

const REQUEST_MS = 100;
const DISK = "vms/disk";

/** `disk` holds twos, and its snapshot `s` ones. `worker` is the process that things happen to. */
function makeRig() {
  const clock = new VirtualClock();
  const world = new World(clock);
  const twin = new CephTwin(world);
  const { storage } = twin;
  twin.delayMs = () => REQUEST_MS;
  const volume = storage.add(DISK, 6 * BLOCK_BYTES, 1);
  const snapshot = storage.takeSnapshot(volume, "s");
  storage.fill(DISK, 2);
  const process = world.host("hv1").spawn("worker");
  return {
    clock,
    world,
    twin,
    storage,
    volume,
    snapshot,
    process,
    worker: twin.connect(process),
    ceph: twin.connect(),
  };
}

function twinTest(rule: string, body: (rig: ReturnType<typeof makeRig>) => Promise<void>): void {
  Deno.test(rule, async () => {
    const rig = makeRig();
    await rig.clock.run(body(rig));
  });
}

const watcherCount = async (ceph: Ceph): Promise<number> => (await ceph.volumes.watchers("vms", "disk")).length;

Deno.test("sparse content behaves as a buffer does, and its copies stay as they were", () => {
  const step = fc.tuple(fc.constantFrom("write", "zero", "resize"), fc.nat(20_000), fc.nat(9000), fc.nat(255));
  fc.assert(fc.property(fc.array(step), (steps) => {
    const content = new Content(20_000);
    let model = Buffer.alloc(content.sizeBytes);
    for (const [verb, at, most, byte] of steps) {
      const [copy, before] = [content.copy(), Buffer.from(model)];
      const offset = Math.min(at, model.length);
      const length = Math.min(most, model.length - offset);
      if (verb === "write") content.write(offset, Buffer.alloc(length, byte));
      else if (verb === "zero") content.zero(offset, length);
      else content.resize(at);
      model = verb === "resize"
        ? Buffer.concat([model], at)
        : model.fill(verb === "zero" ? 0 : byte, offset, offset + length);
      assert.ok(content.read().equals(model) && copy.read().equals(before));
      assert.ok(copy.read(offset, length).equals(before.subarray(offset, offset + length)));
      assert.equal(content.equals(copy), model.equals(before));
    }
  }));
});

twinTest("a huge volume costs only what is written to it", async ({ ceph, storage }) => {
  const { pool } = storage.volume(DISK);
  const before = pool.storedBytes;
  await ceph.volumes.create("vms", "huge", 2 ** 41);
  await using huge = await ceph.volumes.open("vms", "huge");
  await huge.zero(0, huge.sizeBytes);
  await huge.write(2 ** 40, Buffer.of(1));
  assert.deepEqual(await Array.fromAsync(huge.changes()), [{ offset: 2 ** 40, length: BLOCK_BYTES, hasData: true }]);
  assert.equal(pool.storedBytes - before, BLOCK_BYTES);
});

twinTest("a rollback whose process dies is half done, and in the way for 30 s", async (rig) => {
  const { clock, ceph, storage } = rig;
  void rig.worker.snapshots.rollback("vms", "disk", "s");
  await sleep(clock, 1.5 * REQUEST_MS);
  rig.process.kill();
  await sleep(clock, 29_000);
  assert.deepEqual(new Set(storage.read(DISK)), new Set([1, 2]));
  await assert.rejects(ceph.snapshots.rollback("vms", "disk", "s"), /open on hv1/);
  await sleep(clock, 1000);
  await ceph.snapshots.rollback("vms", "disk", "s");
  assert.deepEqual(new Set(storage.read(DISK)), new Set([1]));
});

twinTest("a removal whose process dies leaves a name that can be removed again", async (rig) => {
  const { clock, ceph: { volumes } } = rig;
  void rig.worker.volumes.remove("vms", "disk");
  await sleep(clock, 1.5 * REQUEST_MS);
  rig.process.kill();
  assert.deepEqual([await volumes.info("vms", "disk"), await volumes.list("vms")], [null, ["disk"]]);
  await volumes.remove("vms", "disk");
  assert.deepEqual([await volumes.list("vms"), rig.volume.pool.storedBytes], [[], 0]);
});

twinTest("a flattening whose process dies leaves a whole clone that still needs its parent", async (rig) => {
  const { clock, ceph, storage } = rig;
  const clone = storage.clone(rig.volume, rig.snapshot, "clone");
  void rig.worker.clones.flatten("vms", "clone");
  await sleep(clock, REQUEST_MS / 2);
  rig.process.kill();
  assert.equal((await ceph.clones.list({ pool: "vms", volume: "disk", snapshot: "s" })).length, 1);
  assert.equal(clone.pool.storedBytes, 14 * BLOCK_BYTES);
  await ceph.clones.flatten("vms", "clone");
  assert.deepEqual([clone.parent, clone.pool.storedBytes], [undefined, 18 * BLOCK_BYTES]);
  assert.ok(clone.content.equals(rig.snapshot.content));
});

twinTest("a snapshot that is removed while it is open reads as zeros", async ({ ceph, worker }) => {
  await using reader = await worker.volumes.open("vms", "disk", { snapshot: "s" });
  assert.deepEqual(await reader.read(0, 1), Uint8Array.of(1));
  await ceph.snapshots.remove("vms", "disk", "s");
  assert.deepEqual(await reader.read(0, 1), Uint8Array.of(0));
});

twinTest("a paused process stops counting as a watcher, and writes on unless it is barred", async (rig) => {
  const { clock, ceph, process, storage } = rig;
  await using writer = await rig.worker.volumes.open("vms", "disk");
  const [client] = await ceph.volumes.watchers("vms", "disk");
  process.setMode("stopped");
  await sleep(clock, 30_000);
  assert.equal(await watcherCount(ceph), 0);
  process.setMode("running");
  await writer.write(0, Buffer.of(3));
  rig.twin.delayMs = () => 5000;
  const late = assert.rejects(writer.write(0, Buffer.of(4)), { kind: "unavailable" });
  await sleep(clock, 1);
  rig.twin.delayMs = () => REQUEST_MS;
  await ceph.fencing.barClient(client!);
  await late;
  assert.equal(storage.read(DISK)[0], 3);
});

twinTest("a call whose reply is lost has had its effect, and one that is cut off has not", async (rig) => {
  const { twin, worker, storage } = rig;
  const taken: string[] = [];
  storage.onSnapshot.push((_, { name }) => taken.push(name));
  twin.losesReply = () => true;
  await assert.rejects(worker.snapshots.create("vms", "disk", "unanswered"), { kind: "unavailable" });
  rig.world.isolate("hv1");
  await assert.rejects(worker.snapshots.create("vms", "disk", "unsent"), { kind: "unavailable" });
  assert.deepEqual(taken, ["unanswered"]);
});

twinTest("a QEMU watches from its start to its end, on both hosts while it migrates", async (rig) => {
  const { clock, world, twin, ceph } = rig;
  const twins = new HypervisorTwins(world, twin);
  twins.delayMs = (what) => what === "copy" ? 1000 : 0;
  const hypervisor = twins.connect(rig.process);
  const uuid = crypto.randomUUID();
  const xml = (volume: string): string =>
    `<domain type="kvm"><name>web</name><uuid>${uuid}</uuid><memory>1024</memory>
      <devices>${diskXml(volume, "vda")}</devices></domain>`;
  twin.allowsMissingVolumes = false;
  await assert.rejects(hypervisor.start(xml("vms/none")), /No such file/);
  await hypervisor.start(xml(DISK));
  const migrated = hypervisor.migrate(uuid, "hv2");
  assert.equal(await watcherCount(ceph), 2);
  await migrated;
  assert.equal(await watcherCount(ceph), 1);
  const [qemu] = twins.qemus();
  assert.equal(twin.guests.write(qemu!, DISK, 0, Buffer.of(5)), true);
  twins.on("hv2").crash(uuid);
  assert.deepEqual([twin.guests.write(qemu!, DISK, 0, Buffer.of(6)), rig.storage.read(DISK)[0]], [false, 5]);
  assert.equal(await watcherCount(ceph), 1);
  await sleep(clock, 30_000);
  assert.equal(await watcherCount(ceph), 0);
});

twinTest("placement groups leave an OSD one at a time, and are lost with their last", async (rig) => {
  const { clock, twin: { osds }, ceph } = rig;
  const groupsOn = async (id: number) =>
    (await ceph.osds.placementGroups()).filter((g) => g.acting.includes(id)).length;
  const spare = osds.add("hv2", { weight: 0 });
  await ceph.osds.place(spare.id, "hv2", 1);
  await ceph.osds.setIn(0, false);
  assert.equal(await groupsOn(0), 8);
  await sleep(clock, 3 * osds.moveMs);
  assert.equal(await groupsOn(0), 5);
  await sleep(clock, 5 * osds.moveMs);
  for (const [id, fewest] of [[0, 1], [spare.id, 0]] as const) {
    osds.stop(id);
    await ceph.osds.purge(id);
    assert.equal(osds.fewestCopies(), fewest);
  }
});
