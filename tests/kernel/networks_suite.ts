/** Run by networks_test.ts, in a namespace of its own. Each test gets three NICs, wired to a neighbour. */

import assert from "node:assert/strict";
import { ipBatch, readKernelNetworks } from "../../src/host/ip/iproute.ts";
import { linuxSystemNetworks } from "../../src/host/ip/linux_networks.ts";
import { linuxMachine } from "../../src/host/machine/linux_machine.ts";
import { runProgram } from "../../src/host/program.ts";
import { configSchema } from "../../src/model/config/config.ts";
import { waitUntil } from "../rig/time.ts";

const ip = (words: string): Promise<string> => runProgram("ip", words.split(" "));
const onNeighbour = (words: string): Promise<string> => ip(`netns exec neighbour ${words}`);
const linkOf = async (name: string) => (await readKernelNetworks()).links.find(({ ifname }) => ifname === name)!;
const addressesOf = async (name: string): Promise<string[]> =>
  (await linkOf(name)).addr_info.filter(({ scope }) => scope === "global").map((a) => `${a.local}/${a.prefixlen}`);

assert.deepEqual((await readKernelNetworks()).links.filter(({ flags }) => flags.includes("UP")), [], "Not isolated");

const ipv4 = (n: number) => ({ netmask: 24, network_address: `10.9.${n}.0`, floating_address: `10.9.${n}.250` });

function networksOf({ upstream = {}, cluster = {}, storage = {} } = {}) {
  const networks = {
    upstream: { domain: "u", device: "nic0", ipv4: { ...ipv4(0), gateway_address: "10.9.0.254" }, ...upstream },
    cluster: { domain: "c", device: "nic1", ipv4: ipv4(1), ...cluster },
    storage: { domain: "s", device: "nic2", ipv4: ipv4(2), ...storage },
  };
  const ceph = { secret_uuid: crypto.randomUUID() };
  return linuxSystemNetworks(
    configSchema.parse({ cluster: { name: "t", coordinator_nodes: ["hv7"], networks }, ceph }),
    "hv7",
  );
}

function wiredTest(name: string, test: () => Promise<void>): void {
  Deno.test(name, async () => {
    await ipBatch(["netns add neighbour", "link set lo up"]);
    for (const n of [0, 1, 2]) {
      await ip(`link add nic${n} type veth peer name wire${n} netns neighbour`);
      await onNeighbour(`ip address add 10.9.${n}.254/24 dev wire${n}`);
      await onNeighbour(`ip link set wire${n} up`);
    }
    try {
      await test();
    } finally {
      const ours = (await readKernelNetworks()).links.filter(({ ifname }) => /^(nic|br|tap)/.test(ifname));
      await ipBatch([...ours.map(({ ifname }) => `link delete ${ifname}`), "netns delete neighbour"]);
    }
  });
}

wiredTest("each network gets its bridge, MTU and address, and a second run changes nothing", async () => {
  const networks = networksOf({ cluster: { mtu: 9000 }, storage: { node_ip_selection: "10.9.2.77" } });
  await networks.ensure();
  assert.deepEqual(await addressesOf("brupstream"), ["10.9.0.7/24"]);
  assert.deepEqual(await addressesOf("brcluster"), ["10.9.1.7/24"]);
  assert.deepEqual(await addressesOf("brstorage"), ["10.9.2.77/24"]);
  assert.deepEqual([(await linkOf("nic1")).mtu, (await linkOf("brcluster")).mtu], [9000, 9000]);
  assert.match(await ip("route show default"), /^default via 10.9.0.254 dev brupstream/);
  for (const address of ["10.9.0.7", "10.9.1.7", "10.9.2.77"]) await onNeighbour(`ping -c1 -w5 ${address}`);
  // Without the right to change anything, only a run that tries nothing succeeds.
  const directory = await Deno.makeTempDir({ dir: "/run" });
  const path = Deno.env.get("PATH")!;
  const shim = `#!/bin/sh\nPATH='${path}' exec setpriv --bounding-set -net_admin ip "$@"\n`;
  await Deno.writeTextFile(`${directory}/ip`, shim, { mode: 0o755 });
  Deno.env.set("PATH", `${directory}:${path}`);
  try {
    await networks.ensure();
    await assert.rejects(networksOf().ensure(), /"ip link set dev nic1 mtu 1500" failed: .*not permitted/);
  } finally {
    Deno.env.set("PATH", path);
  }
});

wiredTest("a bridge keeps its device's MAC when a port with a lower one joins", async () => {
  await networksOf().ensure();
  await ipBatch(["tuntap add tap0 mode tap", "link set tap0 address 02:00:00:00:00:01 master brupstream"]);
  assert.equal((await linkOf("brupstream")).address, (await linkOf("nic0")).address);
});

wiredTest("networks may share a device, or be one network", async () => {
  const networks = networksOf({ cluster: { device: "nic0" }, storage: { device: "nic0", ipv4: ipv4(1) } });
  await networks.ensure();
  await networks.renewFloating(5000);
  assert.deepEqual(await addressesOf("brupstream"), ["10.9.0.7/24", "10.9.1.7/24", "10.9.0.250/32", "10.9.1.250/32"]);
  assert.equal(await linkOf("brcluster"), undefined);
  await networks.dropFloating();
});

wiredTest("addresses and routes move to the bridge under an open connection", async () => {
  await ipBatch([
    ...["link set nic0 up", "address add 10.9.0.7/24 dev nic0", "address add 10.9.0.8/24 dev nic0"],
    ...["address add fd00::7/64 dev nic0 nodad", "route add ::/0 via fd00::1", "route add default via 10.9.0.254"],
    ...["route add 10.7.0.1 dev nic0", "route add 10.6.0.0/16 via 10.7.0.1 src 10.9.0.8 metric 5 table 9"],
    "route add 10.5.0.0/16 nexthop via 10.9.0.1 nexthop via 10.9.0.2 weight 3",
  ]);
  const routes = async (): Promise<string[]> =>
    (await ip("-oneline route show table all")).replaceAll(/ linkdown|nic0|brupstream/g, "").split("\n")
      .filter((line) => !line.includes("proto kernel")).sort();
  using listener = Deno.listen({ hostname: "10.9.0.7", port: 22 });
  const echo = runProgram("ip", [
    "netns",
    "exec",
    "neighbour",
    "bash",
    "-c",
    "exec 3<>/dev/tcp/10.9.0.7/22; head -1 <&3",
  ]);
  using connection = await listener.accept();
  const before = await routes();
  await networksOf().ensure();
  await connection.write(new TextEncoder().encode("still here\n"));
  assert.equal(await echo, "still here\n");
  assert.deepEqual(await addressesOf("nic0"), []);
  assert.deepEqual(await addressesOf("brupstream"), ["10.9.0.7/24", "10.9.0.8/24", "fd00::7/64"]);
  assert.deepEqual(await routes(), before);
});

wiredTest("a default route over another device stays in front", async () => {
  await ipBatch(["link set nic2 up", "address add 10.9.2.9/24 dev nic2", "route add default via 10.9.2.254"]);
  await networksOf({ storage: { device: "nic1" } }).ensure();
  assert.match(await ip("route show default"), /^default via 10.9.2.254 dev nic2.*\ndefault via 10.9.0.254 dev brup/);
});

wiredTest("a device that is missing or taken is named, and nothing changes", async () => {
  await ipBatch(["link add brother type bridge", "link set nic2 master brother"]);
  await assert.rejects(
    networksOf({ cluster: { device: "eno9" } }).ensure(),
    /eno9 \(cluster.networks.cluster.device\)/,
  );
  await assert.rejects(networksOf().ensure(), /nic2 .* part of brother/);
  assert.throws(() => networksOf({ storage: { device: "nic1", mtu: 9000 } }), /same MTU/);
  assert.throws(() => networksOf({ storage: { ipv4: ipv4(1) } }), /one device or two networks/);
  assert.equal(await linkOf("brupstream"), undefined);
});

wiredTest("a floating address is announced, is no source, and lasts only while it is renewed", async () => {
  const networks = networksOf();
  await networks.ensure();
  await onNeighbour("ip neighbour add 10.9.0.250 dev wire0 lladdr 02:00:00:00:00:09 nud stale");
  await networks.renewFloating(3000);
  const { address: mac } = await linkOf("brupstream");
  await waitUntil(
    "the neighbour to learn",
    async () => (await onNeighbour("ip neighbour show 10.9.0.250")).includes(mac!),
  );
  await onNeighbour("ping -c1 -w5 10.9.0.250");
  for (const target of ["10.9.0.254", "10.200.0.1"]) assert.match(await ip(`route get ${target}`), /src 10.9.0.7 /);
  await networks.renewFloating(600_000);
  assert.ok((await linkOf("brupstream")).addr_info[1]!.valid_life_time > 500);
  await networks.renewFloating(1000);
  await waitUntil("the lease to run out", async () => (await addressesOf("brupstream")).length === 1);
  assert.deepEqual(await addressesOf("brupstream"), ["10.9.0.7/24"]);
  await networks.dropFloating();
});

wiredTest("a drop wins over the holds before it", async () => {
  const networks = networksOf();
  await networks.dropFloating();
  await networks.ensure();
  await Promise.all([networks.renewFloating(60_000), networks.renewFloating(60_000), networks.dropFloating()]);
  assert.doesNotMatch(await ip("address show"), /\.250\//);
});

wiredTest("the statistics show traffic on NICs, and leave out guests' taps", async () => {
  await networksOf().ensure();
  await ip("tuntap add tap0 mode tap");
  const machine = linuxMachine();
  assert.equal((await machine.sample()).interfaces.nic1?.rxBitsPerSecond, 0);
  await onNeighbour("ping -c20 -i0.01 -w10 -s1000 10.9.1.7");
  const { nic1, tap0, lo } = (await machine.sample()).interfaces;
  assert.deepEqual([tap0, lo, nic1?.state, nic1?.linkBitsPerSecond], [undefined, undefined, "up", 1e10]);
  const bytesPerPacket = nic1!.rxBitsPerSecond / 8 / nic1!.rxPacketsPerSecond;
  assert.ok(bytesPerPacket > 400 && bytesPerPacket < 1400, `${bytesPerPacket} bytes in a packet`);
});
