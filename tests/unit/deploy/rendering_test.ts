import assert from "node:assert/strict";
import { cephFiles, poolCopies } from "../../../src/deploy/services/ceph_config.ts";
import { daemonFiles } from "../../../src/deploy/services/daemons.ts";
import { withClusterHosts } from "../../../src/deploy/services/etc_hosts.ts";
import type { HostFile } from "../../../src/deploy/ssh/host_files.ts";
import { libvirtFiles } from "../../../src/deploy/services/libvirt.ts";
import type { Setup } from "../../../src/deploy/plan/member.ts";
import { checkPvcOverrides, pvcConfig } from "../../../src/deploy/services/pvc_config.ts";
import { zookeeperFiles } from "../../../src/deploy/services/zookeeper.ts";
import { sampleInput, sampleRecord, sampleSetup } from "./sample_cluster.ts";

function filesOf(setup: Setup, name: string): HostFile[] {
  const member = setup.members.find((member) => member.name === name)!;
  return [daemonFiles, zookeeperFiles, libvirtFiles, cephFiles].flatMap((render) =>
    render(setup, member, sampleRecord(setup))
  );
}

function textOf(setup: Setup, name: string, fileName: string): string {
  return filesOf(setup, name).find(({ path }) => path.endsWith(`/${fileName}`))!.content as string;
}

Deno.test("no file with a secret is readable by everyone, and the authority's key is in none", () => {
  const withSecrets = filesOf(sampleSetup(), "hv1").filter(({ content }) => String(content).includes("SECRET"));
  assert.ok(withSecrets.length >= 10);
  for (const { path, mode, content } of withSecrets) {
    assert.equal(mode, path.startsWith("/etc/pki/qemu/") ? "640" : "600", path);
    assert.doesNotMatch(String(content), /SECRET-authority/, path);
  }
});

Deno.test("a new cluster is closed: token, TLS and a ZooKeeper password", () => {
  const setup = sampleSetup();
  const { api, database, migration } = pvcConfig(setup, setup.members[0]!).config;
  assert.deepEqual([api.authentication.enabled, api.ssl.enabled, migration.transport], [true, true, "tls"]);
  assert.deepEqual([api.token[0]?.token, database.zookeeper.password], ["SECRET-token", "SECRET-zookeeper"]);
});

Deno.test("a BMC password that YAML could misread survives pvc.conf", () => {
  for (const password of ["0123", "no", "1:30", "a: #b", "null", "~"]) {
    const setup = sampleSetup();
    setup.members[0]!.node.bmc = { driver: "ipmi", hostname: "hv1-lom", username: "admin", password };
    assert.equal(pvcConfig(setup, setup.members[0]!).config.fencing.ipmi?.password, password);
  }
});

Deno.test("a node's overrides lie over the cluster's, which lie over the defaults", () => {
  const input = sampleInput();
  input.overrides = { pvc: { fencing: { intervals: { saving_throws: 4 } } }, ceph: { global: { "mon lease": 7 } } };
  input.nodes[1]!.overrides = { pvc: { fencing: { intervals: { saving_throws: 5 } } }, qemu: { namespaces: [] } };
  const setup = sampleSetup(input);
  const intervals = setup.members.map((member) => pvcConfig(setup, member).config.fencing.intervals);
  assert.deepEqual(intervals.map((each) => [each.fence_intervals, each.saving_throws]), [[3, 4], [3, 5], [3, 4]]);
  assert.deepEqual(textOf(setup, "hv1", "ceph.conf").match(/^mon.lease .*/gm), ["mon_lease = 7"]);
  assert.match(textOf(setup, "hv2", "qemu.conf"), /^namespaces = \[\]$/m);
  assert.doesNotMatch(textOf(setup, "hv1", "qemu.conf"), /namespaces/);
});

Deno.test("a misspelt or invalid pvc.conf override is refused by name", () => {
  const check = (pvc: Record<string, unknown>) => () =>
    checkPvcOverrides(sampleSetup({ ...sampleInput(), overrides: { pvc } }));
  assert.throws(check({ timer: { keepalive: 1 } }), /overrides\.pvc\.timer\.keepalive: pvc\.conf has no such key/);
  assert.throws(check({ migration: { parallel: 0 } }), /overrides\.pvc\.migration\.parallel: /);
});

Deno.test("the order of nodes in the file changes no ZooKeeper id and no Ceph setting", () => {
  const setup = sampleSetup(sampleInput(5));
  const reversed = { ...setup, members: setup.members.toReversed() };
  for (const file of ["myid", "zoo.cfg", "ceph.conf"]) {
    assert.equal(textOf(reversed, "hv2", file), textOf(setup, "hv2", file));
  }
  assert.equal(textOf(setup, "hv2", "myid"), "2\n");
});

Deno.test("a plain hypervisor is no ZooKeeper server, monitor or API", () => {
  const setup = sampleSetup(sampleInput(3, 1));
  assert.deepEqual(filesOf(setup, "hv4").filter(({ path }) => /zookeeper|api\.key/.test(path)), []);
  assert.equal(textOf(setup, "hv1", "zoo.cfg").match(/^server\./gm)?.length, 3);
  assert.doesNotMatch(textOf(setup, "hv1", "ceph.conf"), /10\.0\.2\.4/);
});

Deno.test("the pool has a copy for each host with a disk, up to three", () => {
  assert.deepEqual([[1, 0], [1, 1], [3, 0], [5, 2]].map((n) => poolCopies(sampleSetup(sampleInput(...n)))), [
    1,
    2,
    3,
    3,
  ]);
  const input = sampleInput();
  input.nodes[2]!.disks = [];
  assert.equal(poolCopies(sampleSetup(input)), 2);
});

Deno.test("/etc/hosts keeps the admin's lines, and holds one block however often it is rewritten", () => {
  const own = "127.0.0.1 localhost\n127.0.1.1 hv1";
  const once = withClusterHosts(own, sampleSetup());
  assert.ok(once.endsWith(`\n${own}`));
  assert.match(once, /^10\.0\.1\.2 hv2\.cluster\.local hv2$/m);
  assert.equal(withClusterHosts(withClusterHosts(own, sampleSetup(sampleInput(5))), sampleSetup()), once);
});

Deno.test("each node gets its bridge device, and its own SR-IOV cards", () => {
  const input = sampleInput();
  input.networks.bridged = { device: "bond0", mtu: 9000 };
  const sriov = { sriov_enable: true, sriov_device: [{ phy: "ens1f1", mtu: 1500, vfcount: 4 }] };
  Object.assign(input.nodes[1], { devices: { bridged: "eno4" }, overrides: { pvc: { guest_networking: sriov } } });
  const setup = sampleSetup(input);
  assert.deepEqual(setup.members.slice(0, 2).map((member) => pvcConfig(setup, member).config.guest_networking), [
    { bridge_device: "bond0", bridge_mtu: 9000, sriov_enable: false, sriov_device: [] },
    { bridge_device: "eno4", bridge_mtu: 9000, ...sriov },
  ]);
});
