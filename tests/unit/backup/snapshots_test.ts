/** VM snapshots and hot-plugging, with the real daemons and workers on a twin cluster and a virtual clock. */

import assert from "node:assert/strict";
import { usersOfVolume } from "../../../src/cluster/vm/conflicts.ts";
import { moveVm } from "../../../src/cluster/vm/move.ts";
import { sleep } from "../../../src/host/clock.ts";
import { VM_SNAPSHOTS } from "../../../src/store/collections.ts";
import { primaryNode } from "../../../src/store/leadership.ts";
import { VirtualClock } from "../../twins/clock.ts";
import { diskXml, openSite, type Site } from "./site.ts";

const AGENT = `<channel type="unix"><target type="virtio" name="org.qemu.guest_agent.0"/></channel>`;

function siteTest(rule: string, body: (site: Site, clock: VirtualClock) => Promise<void>): void {
  Deno.test(rule, async () => {
    const clock = new VirtualClock();
    await clock.run(openSite({ clock, nodes: 3 }).then((site) => body(site, clock)));
  });
}

const snapshot = (site: Site, snapshot_name = "s") => site.call("POST", "/vm/web/snapshot", { snapshot_name });
const stateOf = ({ twin, qemus }: Site): string => twin.hypervisors.frozen.has("web") ? "frozen" : qemus().join();

/** Resolves once a snapshot is being taken, which then never ends. */
function hang({ storage }: Site): Promise<void> {
  return new Promise((resolve) => storage.before = () => new Promise(() => resolve()));
}

for (
  const [kind, devices, runsAgent, during] of [
    ["with no agent is paused", "", false, "hv2 paused"],
    ["with an agent is frozen", AGENT, true, "frozen"],
    ["whose agent does not run is paused", AGENT, false, "hv2 paused"],
  ] as const
) {
  const add = (site: Site): Promise<void> => {
    if (runsAgent) site.twin.hypervisors.runsAgent.add("web");
    return site.addVm("web", { devices, node: "hv2" });
  };

  siteTest(`a guest ${kind} for its snapshot, and goes on`, async (site) => {
    await add(site);
    const seen: string[] = [];
    site.storage.before = () => seen.push(stateOf(site));
    await snapshot(site);
    assert.deepEqual([...seen, stateOf(site)], [during, during, "hv2 running"]);
    assert.deepEqual(await site.snapshots("web"), ["s"]);
  });

  siteTest(`a guest ${kind} only for a while when the worker dies for good`, async (site, clock) => {
    await add(site);
    const hanging = hang(site);
    snapshot(site).catch(() => {});
    await hanging;
    for (const name of site.twin.names) site.twin.node(name).roles.worker!.process.kill();
    await sleep(clock, 5000);
    assert.equal(stateOf(site), during);
    await sleep(clock, 26_000);
    assert.equal(stateOf(site), "hv2 running");
    assert.equal(site.vm("web").hold, null);
  });
}

siteTest("a worker that comes back lets the guest run, and removes the half snapshot", async (site, clock) => {
  await site.addVm("web", { node: "hv2" });
  const primary = primaryNode(site.cluster.store)!;
  site.storage.before = (_, volume) => volume.endsWith("_b") && new Promise(() => {});
  const failed = assert.rejects(snapshot(site), /worker stopped/);
  await sleep(clock, 1000);
  assert.deepEqual(site.storage.snapshotNames("vms/web_a"), ["s"]);
  site.twin.node(primary).roles.worker!.process.kill();
  site.twin.start(primary, "worker");
  await failed;
  await sleep(clock, 100);
  assert.equal(stateOf(site), "hv2 running");
  assert.deepEqual([site.storage.snapshotNames("vms/web_a"), site.cluster.store.list(VM_SNAPSHOTS)], [[], []]);
});

siteTest(
  "a snapshot that outlasts its hold is not kept, since the guest has written meanwhile",
  async (site, clock) => {
    await site.addVm("web");
    site.storage.before = (_, volume) => volume.endsWith("_b") && sleep(clock, 40_000);
    await assert.rejects(snapshot(site), /took too long/);
    assert.deepEqual(["a", "b"].flatMap((letter) => site.storage.snapshotNames(`vms/web_${letter}`)), []);
    assert.equal(stateOf(site), "hv1 running");
  },
);

siteTest("a migration and a snapshot take turns, whichever comes first", async (site, clock) => {
  await site.addVm("web");
  const seen: string[] = [];
  site.twin.hypervisors.delayMs = (what) => what === "call" ? 0 : 1000;
  site.storage.before = () => sleep(clock, 3000).then(() => seen.push(stateOf(site)));
  const first = snapshot(site, "first");
  await sleep(clock, 1000);
  await Promise.all([moveVm(site.cluster, "web", "move", { node: "hv2", wait: true }), first]);
  await moveVm(site.cluster, "web", "move", { node: "hv3" });
  await snapshot(site, "second");
  assert.deepEqual([...seen, stateOf(site)], ["hv1 paused", "hv1 paused", "hv3 paused", "hv3 paused", "hv3 running"]);
});

siteTest("a shutdown during the pause still asks the guest", async (site, clock) => {
  await site.addVm("web");
  const endings: string[] = [];
  site.twin.world.note = (who, what) => /libvirt/.test(who) && /shuts|destroyed/.test(what) && endings.push(what);
  site.storage.before = () => sleep(clock, 3000);
  const taken = snapshot(site);
  await sleep(clock, 1000);
  await Promise.all([site.call("POST", "/vm/web/state", { state: "shutdown", wait: true }), taken]);
  assert.deepEqual(endings, ["web shuts down"]);
});

siteTest("a name that is taken is refused, and the snapshot that has it stays", async (site) => {
  await site.addVm("web");
  await snapshot(site);
  await assert.rejects(snapshot(site), /has a snapshot "s"/);
  await assert.rejects(snapshot(site, "a@b"), /cannot be a snapshot name/);
  assert.deepEqual(site.storage.snapshotNames("vms/web_a"), ["s"]);
  await site.call("DELETE", "/vm/web/snapshot", { snapshot_name: "s" });
  assert.deepEqual([site.storage.snapshotNames("vms/web_a"), await site.snapshots("web")], [[], []]);
});

siteTest("a snapshot follows the renaming of its VM and of its volumes, and goes with the VM", async (site) => {
  await site.addVm("web", { start: false });
  await snapshot(site);
  await site.call("PUT", "/storage/ceph/volume/vms/web_a", { new_name: "root" });
  await site.call("POST", "/vm/web/rename", { new_name: "www" });
  await site.call("PUT", "/vm/www", { xml: site.vm("www").xml.replace(/<disk.*?<\/disk>/s, "") });
  await assert.rejects(site.call("DELETE", "/storage/ceph/volume/vms/root"), /snapshot "s" of VM "www"/);
  site.storage.fill("vms/root", 9);
  await site.call("POST", "/vm/www/snapshot/rollback", { snapshot_name: "s" });
  assert.deepEqual(site.vm("www").footprint.volumes, ["vms/root", "vms/web_b"]);
  assert.equal(site.storage.read("vms/root")[0], 1);
  await site.call("DELETE", "/vm/www", { delete_disks: true });
  assert.deepEqual([site.storage.paths(), site.cluster.store.list(VM_SNAPSHOTS)], [[], []]);
});

siteTest("a volume that is plugged in counts as in use until it is taken out", async (site) => {
  await site.addVm("web", { node: "hv2" });
  await site.addVm("db");
  const users = (): string[] => usersOfVolume(site.cluster.store, "vms/extra").map(({ name }) => name);
  await assert.rejects(site.call("POST", "/vm/web/device", { xml: diskXml("vms/db_a", "vdc") }), /"db" writes to/);
  await site.call("POST", "/vm/web/device", { xml: diskXml("vms/extra", "vdc") });
  assert.deepEqual(users(), ["web"]);
  await assert.rejects(
    site.call("DELETE", "/vm/web/device", { xml: diskXml("vms/extra", "vda") }),
    /its vda is vms\/web_a/,
  );
  await site.call("DELETE", "/vm/web/device", { xml: diskXml("vms/extra", "vdc") });
  assert.deepEqual([users(), site.vm("web").hold], [[], null]);
});
