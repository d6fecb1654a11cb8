import assert from "node:assert/strict";
import { cephFiles } from "../../../src/deploy/services/ceph_config.ts";
import { type Hardware, hardwareOf, hardwareProblems } from "../../../src/deploy/steps/hardware.ts";
import { STALE_DIRECTORY, syncFiles } from "../../../src/deploy/ssh/host_files.ts";
import { hostFiles } from "../../../src/deploy/steps/install.ts";
import { pvcConfig } from "../../../src/deploy/services/pvc_config.ts";
import type { Remote } from "../../../src/deploy/ssh/remote.ts";
import { type SshPath, sshPathProblems } from "../../../src/deploy/steps/ssh_path.ts";
import { timeSyncFiles } from "../../../src/deploy/services/time_sync.ts";
import { clusterFileSchema } from "../../../src/model/config/cluster_file.ts";
import { parseYamlFile } from "../../../src/model/text/yaml_file.ts";
import { run } from "../cli/cli_rig.ts";
import { readInput, sampleInput, sampleRecord, sampleSetup } from "./sample_cluster.ts";
import { thisMachine } from "./this_machine.ts";

Deno.test("the example is a valid cluster file, and so is all that it has commented out", async () => {
  const { code, out } = await run("cluster bootstrap --example");
  assert.equal(code, 0);
  assert.equal(parseYamlFile(out, "example", clusterFileSchema).nodes.length, 3);
  const whole = out.replace(/^( *)# (?= *(- )?[a-z_]+:( |$))/gm, "$1").replace(/^ *disks:.*\n/gm, "");
  const file = parseYamlFile(whole, "example", clusterFileSchema);
  assert.deepEqual([file.nodes.length, file.external_ceph?.monitors.length, file.time.servers], [4, 3, [
    "ntp.example",
  ]]);
  assert.deepEqual(file.memory, readInput(sampleInput()).memory);
  for (const line of ["cluster bootstrap", "cluster bootstrap --example east.yaml"]) {
    assert.equal((await run(line)).code, 2);
  }
});

Deno.test("networks that would take the SSH connection's way back are refused", () => {
  const input = sampleInput();
  input.networks.upstream.gateway = "192.0.2.254";
  const { file, members: [hv1] } = sampleSetup(input);
  const problems = (path: Partial<SshPath>) =>
    sshPathProblems(file, hv1!, { client: "198.51.100.7", server: "192.0.2.1", device: "eno1", ...path }).join("\n");
  assert.equal(problems({ gateway: "192.0.2.254" }), "");
  assert.equal(problems({ gateway: "172.16.0.1", device: "mgmt" }), "");
  assert.equal(problems({ client: "192.0.2.77" }), "");
  assert.equal(problems({ client: "10.0.1.2", device: "brcluster" }), "");
  assert.equal(problems({ client: "192.0.2.1", device: "lo" }), "");
  assert.match(problems({ gateway: "192.0.2.253", device: "brupstream" }), /would replace that with 192.0.2.254/);
  assert.match(
    problems({ client: "10.0.2.9", gateway: "192.0.2.254" }),
    /the storage network .* would take its replies/,
  );
  assert.match(problems({ server: "192.0.2.250" }), /the floating address/);
});

Deno.test("a host without KVM, memory, the MTU or a static address is refused", async () => {
  const input = sampleInput();
  input.networks.storage.mtu = 9000;
  const setup = sampleSetup(input);
  const link = { ifname: "eno3", mtu: 1500, max_mtu: 9216, flags: [], addr_info: [] };
  const fit = { ...await hardwareOf(thisMachine), hasKvm: true, memoryMiB: 65_536, links: [link] };
  const problems = (change: Partial<Hardware>) =>
    hardwareProblems(setup.file, setup.members[0]!, pvcConfig(setup, setup.members[0]!).config, { ...fit, ...change })
      .join(
        "\n",
      );
  assert.equal(problems({}), "");
  assert.match(problems({ hasKvm: false }), /no \/dev\/kvm/);
  assert.match(problems({ memoryMiB: 8192 }), /would take 11264 of its 8192 MiB/);
  assert.match(problems({ links: [{ ...link, max_mtu: 1500 }] }), /eno3 takes an MTU of 1500 at most/);
  assert.match(
    problems({ links: [{ ...link, addr_info: [{ family: "inet", local: "10.0.2.1", dynamic: true }] }] }),
    /DHCP/,
  );
});

Deno.test("the memory limits reach Ceph and ZooKeeper, and are kept from VMs", () => {
  const setup = sampleSetup({ ...sampleInput(3, 1), memory: { osd_mib: 2048, zookeeper_mib: 512 } });
  const texts = hostFiles(setup, setup.members[0]!, sampleRecord(setup)).map(({ content }) => content).join("");
  assert.match(texts, /^osd_memory_target = 2147483648$/m);
  assert.match(texts, /java -Xmx512m /);
  const reserved = setup.members.map((member) => pvcConfig(setup, member).config.hypervisor.reserved_memory_mib);
  assert.deepEqual(reserved, [8192, 8192, 8192, 4608]);
});

Deno.test("every node takes its time from the coordinators too, and only they serve it", () => {
  const setup = sampleSetup({ ...sampleInput(3, 1), time: { servers: ["ntp.example"] } });
  const [coordinator, hypervisor] = [0, 3].map((index) =>
    String(timeSyncFiles(setup, setup.members[index]!)[0]!.content)
  );
  assert.deepEqual(coordinator!.match(/(?<=^server )\S+/gm), ["ntp.example", "10.0.1.2", "10.0.1.3"]);
  assert.match(coordinator!, /^allow 10.0.1.0\/24\nlocal stratum 10 orphan$/m);
  assert.doesNotMatch(hypervisor!, /^(allow|local)/m);
  assert.deepEqual(timeSyncFiles(sampleSetup({ ...sampleInput(), time: { sync: false } }), setup.members[0]!), []);
});

Deno.test("with an external Ceph, nodes have no disks and use its monitors and keys alone", () => {
  const [key, libvirt_key] = ["A", "B"].map((letter) => `${letter.repeat(38)}==`) as [string, string];
  const input = {
    ...sampleInput(),
    external_ceph: { fsid: crypto.randomUUID(), monitors: ["10.0.2.101"], user: "pvc", key, libvirt_key },
  };
  assert.throws(() => readInput(input), /nodes\[0\].disks: with an external_ceph/);
  for (const node of input.nodes) node.disks = [];
  const setup = sampleSetup(input);
  const files = hostFiles(setup, setup.members[0]!, sampleRecord(setup));
  assert.deepEqual(files.filter(({ content }) => /SECRET-(mon|admin|rbd|osd)/.test(String(content))), []);
  const holders = files.filter(({ content }) => [key, libvirt_key].some((one) => String(content).includes(one)));
  assert.deepEqual(holders.map(({ mode }) => mode), ["600", "600", "600"]);
  const { ceph } = pvcConfig(setup, setup.members[0]!).config;
  assert.deepEqual([ceph.monitor_hosts, ceph.ceph_keyring_file], [["10.0.2.101"], "ceph.client.pvc.keyring"]);
});

Deno.test("a node that joins or leaves restarts no OSD, and any other change to ceph.conf does", async () => {
  const directory = await Deno.makeTempDir();
  await using stack = new AsyncDisposableStack();
  stack.defer(() => Deno.remove(directory, { recursive: true }));
  const stale = `${directory}/stale`;
  const remote: Remote = {
    name: "here",
    attempt: (command, options) =>
      thisMachine.attempt(command.map((word) => word === STALE_DIRECTORY ? stale : word), options),
  };
  const setup = sampleSetup();
  const conf = { ...cephFiles(setup, setup.members[0]!)[0]!, path: `${directory}/ceph.conf` };
  const restartsAfter = async (from: RegExp): Promise<number> => {
    await Deno.writeTextFile(conf.path, String(conf.content).replace(from, "$&0"));
    assert.deepEqual(await syncFiles(remote, [conf]), [conf.path]);
    return (await Array.fromAsync(Deno.readDir(stale))).length;
  };
  assert.equal(await restartsAfter(/(mon_host|osd_pool_default_size) = /g), 0);
  assert.equal(await restartsAfter(/mon_lease = /), 3);
});
