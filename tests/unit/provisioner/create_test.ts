import assert from "node:assert/strict";
import { addEntry, modifyEntry } from "../../../src/cluster/catalogue/entries.ts";
import { addOva } from "../../../src/cluster/catalogue/ovas.ts";
import { findVm } from "../../../src/cluster/vm/find.ts";
import { readDomain } from "../../../src/model/domain/read.ts";
import { TASKS } from "../../../src/store/collections.ts";
import type { Storage } from "../../twins/ceph/storage.ts";
import { type CliRig, cliTest } from "../cli/cli_rig.ts";
import { until } from "../roles/api/api_rig.ts";
import { addProfile, contentsOf, jobsOf } from "./provisioner_rig.ts";

function createTest(rule: string, body: (cli: CliRig, storage: Storage) => Promise<void>): void {
  cliTest(rule, async (cli) => {
    const { storage } = cli.rig.twins.ceph;
    await addProfile(cli.rig.cluster, storage);
    await body(cli, storage);
  }, { nodes: 1 });
}

createTest("a VM gets what its profile says, and VNC stays on the loopback", async ({ pvc, rig }, storage) => {
  storage.addPool("other");
  storage.add("other/installer", 2048);
  assert.match(await pvc("provisioner create web19 small --iso other/installer"), /started it on hv1/);
  const { xml, meta } = findVm(rig.cluster.store, "web19");
  const { memoryMiB, disks, interfaces, vnc } = readDomain(xml);
  assert.deepEqual(disks.map(({ source, device, bus, writable }) => [source, device, bus, writable]), [
    ["vms/web19_sda", "disk", "scsi", true],
    ["vms/web19_vdb", "disk", "virtio", true],
    ["other/installer", "cdrom", "ide", false],
    ["vms/web19_seed", "cdrom", "ide", false],
  ]);
  assert.deepEqual(interfaces.map(({ source, mac }) => `${source} ${mac}`), [
    "brcluster 52:54:01:ff:ff:30",
    "brupstream 52:54:01:ff:ff:31",
  ]);
  assert.deepEqual([memoryMiB, vnc?.listen], [256, "127.0.0.1"]);
  assert.deepEqual([meta.profile, meta.nodeLimit, meta.migrationMethod, meta.maxDowntimeMs], [
    ...["small", ["hv1"], "live", 500],
  ]);
  assert.deepEqual(storage.read("vms/web19_sda"), storage.read("vms/golden"));
  assert.equal(storage.content("vms/web19_vdb").sizeBytes, 2 ** 30);
});

createTest("--no-start leaves a VM that can be started, and --no-define only volumes", async (cli, storage) => {
  await cli.pvc("provisioner create a1 small --no-start");
  assert.match(await cli.pvc("provisioner create a2 small -D"), /Made vms\/a2_sda, vms\/a2_vdb .* no VM/);
  assert.deepEqual(contentsOf(cli.rig.cluster, storage).filter((name) => !name.startsWith("vms/")), ["a1 stop"]);
  await cli.pvc("vm start a1");
});

createTest("an OVA's profile gives copies of its disks, to the byte", async ({ pvc, rig }, storage) => {
  storage.add("vms/ova_box_sda", 4608, 3);
  const volumes = [{ pool: "vms", volume: "ova_box_sda", format: "raw", diskId: "sda", sizeBytes: 4608 }];
  await addOva(rig.cluster, { name: "box", ovf: "<Envelope/>", volumes }, { vcpus: 1, memoryMiB: 384 });
  await pvc("provisioner create box1 box");
  assert.deepEqual(storage.read("vms/box1_sda"), storage.read("vms/ova_box_sda"));
  assert.equal(findVm(rig.cluster.store, "box1").footprint.memoryMiB, 384);
});

createTest("what can be seen to fail is refused before there is a task", async ({ pvc, run, rig }, storage) => {
  const { cluster } = rig;
  await pvc("provisioner create web1 small");
  storage.add("vms/old2_vdb", 512);
  const refuses = async (args: string, expected: RegExp): Promise<void> => {
    const before = contentsOf(cluster, storage);
    const { code, error } = await run(`provisioner create ${args}`);
    assert.match(error, expected);
    assert.deepEqual([code, jobsOf(cluster).length, contentsOf(cluster, storage)], [1, 1, before], args);
  };
  await refuses("web1 small", /already exists/);
  await refuses("web2 large", /no profile "large"/);
  await refuses("mail17 small", /VM "web1" has the MAC address 52:54:01:ff:ff:10/);
  await refuses("old2 small", /the volume vms\/old2_vdb exists/);
  await refuses("a/b small", /cannot be a VM name/);
  await refuses("a@2 small", /cannot be a volume name/);
  await refuses("web2 small -a hunter2", /argument 1 has no key/);
  await refuses("web2 small --iso installer", /POOL\/VOLUME/);
  await refuses("web2 small --iso vms/none", /no volume "vms\/none"/);
  await refuses("web2 small --iso vms/golden -D", /needs a VM/);
  await cluster.catalogue.change((change) => modifyEntry(change, "systemTemplate", "small", { memoryMiB: 4000 }));
  await refuses("web2 small", /Cannot start VM "web2".* MiB/);
  await cluster.catalogue.change(async (change) => {
    await addEntry(change, "networkTemplate", { name: "gone", macTemplate: null, networks: [{ id: 3, vni: "77" }] });
    await modifyEntry(change, "profile", "small", { networkTemplate: "gone" });
  });
  await refuses("web2 small", /no network "77"/);
  storage.delete(storage.volume("vms/golden"));
  await refuses("web2 small", /no volume "vms\/golden"/);
});

createTest("status lists a job without its arguments, and cancel waits until it is undone", async (cli, storage) => {
  const { pvc, run, rig: { cluster } } = cli;
  const copying = Promise.withResolvers<void>();
  storage.before = (what) => what === "write" && !!storage.find("vms/web1_seed") && copying.promise;
  const [, id] = /Task (\w+)/.exec(await pvc("provisioner create web1 small -a password=hunter2 --no-wait"))!;
  await until("it copies", async () => /from vms\/golden/.test(await pvc(`provisioner status ${id}`)));
  assert.match(await pvc("provisioner status"), new RegExp(`${id} +active +hv1 +web1 +small +yes +yes`));
  assert.doesNotMatch(await pvc("cluster task -f json"), /hunter2/);
  assert.match(await pvc(`cluster task cancel ${id} --no-wait`), /Asked task/);
  const cancelling = pvc(`cluster task cancel ${id}`);
  const cancelled = cluster.store.entry(TASKS, id!)!.version;
  await until("it is asked again", () => cluster.store.entry(TASKS, id!)!.version > cancelled);
  copying.resolve();
  assert.match(await cancelling, /^Cancelled task/);
  assert.deepEqual(contentsOf(cluster, storage), ["vms/golden"]);
  assert.match((await run(`cluster task cancel ${id}`)).error, /has ended/);
});

createTest("only an admin gives a script arguments, or reads its log", async ({ pvc, run, rig }) => {
  const env = { PVC_API_KEY: (await rig.ok("POST", "/tokens", { name: "op", role: "operator" })).token };
  assert.match((await run("provisioner create web1 small -a k=v", { env })).error, /needs the role admin/);
  await pvc("provisioner create web1 small", { env });
  const status = `provisioner status ${jobsOf(rig.cluster)[0]!.id} -f json`;
  assert.deepEqual([JSON.parse(await pvc(status, { env })).log, JSON.parse(await pvc(status)).log], [undefined, []]);
});
